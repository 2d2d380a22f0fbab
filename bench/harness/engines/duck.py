"""DuckDB with the paper's layout: numbered terms, and one sorted table of `(s, o)` for each predicate."""

import os
import re
import threading
from pathlib import Path
from time import perf_counter
from typing import Any

from .. import sql
from ..answers import tsv_term
from ..system import BenchError, OverLimitError
from ..workload import Query
from .base import Engine

READ = "header = false, quote = '', escape = '', auto_detect = false, max_line_size = 16000000"
STATEMENT = r'^\s*(<[^>]*>|_:[^\s<]+)\s*(<[^>]*>)\s*(<[^>]*>|_:\S*[^\s.]|"(?:[^"\\]|\\.)*"(?:@[\w-]+|\^\^<[^>]*>)?)'
# A raw tab inside a literal would pass for the end of a column.
ESCAPED_TAB = r"'\t'"
RESPELLED = re.compile(rb'\\|"@|"\^\^')


class DuckDb(Engine):
    """It is handed constants as ids and writes ids. Only the run that is checked turns them back into terms."""

    title = "DuckDB"

    def version(self) -> str:
        try:
            import duckdb
        except ImportError as error:
            raise BenchError("the Python package duckdb is not installed") from error
        return str(duckdb.__version__)

    def load(self, data: Path) -> None:
        import duckdb

        config = {"threads": self.settings.threads, "temp_directory": str(self.settings.scratch / "spill")}
        self._database = duckdb.connect(config=config)
        self.fetch("SET enable_progress_bar = false")
        self._read(data)
        self.fetch(
            "CREATE TABLE terms AS SELECT (row_number() OVER (ORDER BY term))::INTEGER AS id, term"
            " FROM (SELECT s AS term FROM raw UNION SELECT o FROM raw);"
            "CREATE TABLE predicates AS SELECT (row_number() OVER (ORDER BY p))::INTEGER AS id, p"
            " FROM (SELECT DISTINCT p FROM raw);"
            "CREATE TABLE triples AS SELECT predicates.id AS p, a.id AS s, b.id AS o FROM raw"
            " JOIN predicates USING (p) JOIN terms a ON a.term = raw.s JOIN terms b ON b.term = raw.o ORDER BY 1;"
            "DROP TABLE raw; CREATE TABLE absent (s INTEGER, o INTEGER)"
        )
        self.tables = {}
        for number, predicate in self.fetch("SELECT id, p FROM predicates ORDER BY id"):
            self.tables[predicate] = f"p{number}"
            self.fetch(f"CREATE TABLE p{number} AS SELECT DISTINCT s, o FROM triples WHERE p = {number} ORDER BY s, o")
        self.fetch("DROP TABLE triples; ANALYZE")

    def _read(self, data: Path) -> None:
        """Tab-separated terms, as WatDiv has them, are cut by the CSV reader; others by a slower expression."""
        file = sql.quote(data)
        try:
            self.fetch(
                f"CREATE TABLE raw AS SELECT s, p, rtrim(o, ' .') AS o FROM read_csv({file}, delim = '\t', {READ},"
                " columns = {s: 'VARCHAR', p: 'VARCHAR', o: 'VARCHAR'})"
            )
        except BenchError:
            self.fetch(
                f"CREATE TABLE raw AS SELECT t.s, t.p, replace(t.o, '\t', {ESCAPED_TAB}) AS o FROM ("
                f" SELECT regexp_extract(line, {sql.quote(STATEMENT)}, ['s', 'p', 'o']) AS t"
                f" FROM read_csv({file}, delim = '\x01', {READ}, columns = {{line: 'VARCHAR'}})) WHERE t.p <> ''"
            )

    def fetch(self, statement: str) -> list[tuple[Any, ...]]:
        import duckdb

        try:
            return list(self._database.execute(statement).fetchall())
        except duckdb.InterruptException as error:
            raise OverLimitError from error
        except duckdb.Error as error:
            raise BenchError(str(error)) from error

    def id_of(self, term: str) -> int:
        """0 for a term that the data lacks."""
        found = self.fetch(f"SELECT id FROM terms WHERE term = {sql.quote(term)}")
        return int(found[0][0]) if found else 0

    def translate(self, pattern: sql.Pattern) -> str:
        return sql.to_sql(pattern, lambda predicate: self.tables.get(predicate, "absent"), self.id_of)

    def answer(self, query: Query) -> bytes:
        pattern = sql.parse(query.text)
        self._timed(f"CREATE OR REPLACE TABLE answer AS {self.translate(pattern)}")
        columns = range(len(pattern.columns))
        terms = ", ".join(f"d{index}.term" for index in columns) or "*"
        joins = "".join(f" JOIN terms d{index} ON d{index}.id = c{index}" for index in columns)
        file = self.settings.scratch / "answer"
        unquoted = "DELIMITER '\t', HEADER false, QUOTE '', ESCAPE ''"
        self.fetch(f"COPY (SELECT {terms} FROM answer{joins}) TO {sql.quote(file)} ({unquoted})")
        body = "\t".join(pattern.columns).encode() + b"\n" + file.read_bytes()
        if not RESPELLED.search(body):
            return body
        rows = (line.split("\t") for line in body.decode().split("\n"))
        return "\n".join("\t".join(map(tsv_term, row)) for row in rows).encode()

    def time(self, query: Query) -> float:
        join = self.translate(sql.parse(query.text))
        return self._timed(f"COPY ({join}) TO '{os.devnull}' (FORMAT csv, DELIMITER '\t', USE_TMP_FILE false)")

    def _timed(self, statement: str) -> float:
        watchdog = threading.Timer(self.settings.limit, self._database.interrupt)
        watchdog.start()
        try:
            started = perf_counter()
            self.fetch(statement)
            return perf_counter() - started
        finally:
            watchdog.cancel()
