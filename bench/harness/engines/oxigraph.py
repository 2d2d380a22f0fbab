"""Oxigraph's in-memory store, through `pyoxigraph`."""

import os
from pathlib import Path
from time import perf_counter

from ..system import BenchError, alarm
from ..workload import Query
from .base import Engine


class Oxigraph(Engine):
    """It has no time limit of its own, so the alarm ends its process, and the data is loaded again."""

    title = "Oxigraph"

    def version(self) -> str:
        try:
            import pyoxigraph
        except ImportError as error:
            raise BenchError("the Python package pyoxigraph is not installed") from error
        return str(pyoxigraph.__version__)

    def load(self, data: Path) -> None:
        import pyoxigraph

        self._tsv = pyoxigraph.QueryResultsFormat.TSV
        self._store = pyoxigraph.Store()
        try:
            self._store.bulk_load(path=data, format=pyoxigraph.RdfFormat.N_TRIPLES)
        except (SyntaxError, OSError) as error:
            raise BenchError(str(error)) from error

    def answer(self, query: Query) -> bytes:
        file = self.settings.scratch / "answer"
        self._run(query, file)
        return file.read_bytes()

    def time(self, query: Query) -> float:
        return self._run(query, Path(os.devnull))

    def _run(self, query: Query, output: Path) -> float:
        try:
            # Given a path, it would wait for the disk.
            with output.open("wb", buffering=0) as file, alarm(self.settings.limit, fatal=True):
                started = perf_counter()
                self._store.query(query.text).serialize(file, self._tsv)
                return perf_counter() - started
        except (SyntaxError, OSError, RuntimeError, TypeError) as error:
            raise BenchError(str(error)) from error
