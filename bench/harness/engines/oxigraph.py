"""Oxigraph's in-memory store, through `pyoxigraph`."""

import signal
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

from ..answers import without_header
from ..results import Outcome
from ..system import BenchError, alarm, in_child
from ..workload import Query
from .base import Engine


class Oxigraph(Engine):
    """It has no time limit of its own, so each query is measured in a fork that the alarm can end."""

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
        self._run(query, str(file))
        return without_header(file.read_bytes())

    def time(self, query: Query) -> float:
        return self._run(query, "/dev/null")

    def _run(self, query: Query, output: str) -> float:
        try:
            with alarm(self.settings.limit, fatal=True):
                started = perf_counter()
                self._store.query(query.text).serialize(output, self._tsv)
                return perf_counter() - started
        except (SyntaxError, OSError, RuntimeError, TypeError) as error:
            raise BenchError(str(error)) from error

    def guarded(self, measure: Callable[[], Outcome]) -> Outcome:
        return in_child(measure, signal.SIGKILL)
