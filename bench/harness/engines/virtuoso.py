"""Virtuoso, as a private server on loopback that answers over HTTP."""

import json
import re
import shutil
import socket
import subprocess
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from time import perf_counter, sleep
from urllib.parse import urlencode

from ..answers import tsv_literal
from ..system import BenchError, OverLimitError, alarm, die_with_parent
from ..workload import Query
from .base import Engine

SERVER, CLIENT = "virtuoso-t", "isql-vt"
LOOPBACK = "127.0.0.1"
GRAPH = "urn:bench"
START_SECONDS = 120
# Its TSV does not tell IRIs from strings, so the check asks for JSON, which takes longer to write.
JSON_ALLOWANCE = 3

CONFIGURATION = """\
[Database]
DatabaseFile = virtuoso.db
ErrorLogFile = virtuoso.log
LockFile = virtuoso.lck
TransactionFile = virtuoso.trx
xa_persistent_file = virtuoso.pxa
MaxCheckpointRemap = 125000
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = temporary.db
TransactionFile = temporary.trx
[Parameters]
ServerPort = {host}:{sql_port}
DisableUnixSocket = 1
CheckpointInterval = 0
DirsAllowed = .
NumberOfBuffers = 500000
MaxDirtyBuffers = 375000
MaxQueryMem = 2G
ThreadsPerQuery = {threads}
CaseMode = 2
[HTTPServer]
ServerPort = {host}:{http_port}
ServerThreads = 4
MaxKeepAlives = 4
KeepAliveTimeout = 600
[SPARQL]
ResultSetMaxRows = 1000000000
MaxQueryExecutionTime = 0
"""


class Virtuoso(Engine):
    """A query past the limit is stopped by killing the server, which then starts again from its checkpoint."""

    title = "Virtuoso"
    _server: subprocess.Popen[bytes] | None = None

    def version(self) -> str:
        if not (shutil.which(SERVER) and shutil.which(CLIENT)):
            raise BenchError(f"{SERVER} is not installed (apt-get install virtuoso-opensource-7-bin)")
        usage = subprocess.run([SERVER, "-?"], capture_output=True, text=True, check=False)
        found = re.search(r"Version (\d+\.\d+\.\d+)", usage.stdout + usage.stderr)
        return found[1] if found else "unknown"

    def load(self, data: Path) -> None:
        (self.settings.scratch / "data.nt").symlink_to(data.resolve())
        self._start()
        self._execute(f"log_enable(2); DB.DBA.TTLP_MT(file_to_string_output('data.nt'), '', '{GRAPH}');")

    def prepare(self) -> None:
        self._execute("checkpoint;")

    def _start(self) -> None:
        self._sql_port, http_port = _free_ports()
        ports = {"host": LOOPBACK, "sql_port": self._sql_port, "http_port": http_port}
        folder = self.settings.scratch
        (folder / "virtuoso.ini").write_text(CONFIGURATION.format(threads=self.settings.threads, **ports))
        (folder / "virtuoso.lck").unlink(missing_ok=True)
        log = folder / "server.log"
        with log.open("wb") as output:
            command = [SERVER, "+foreground", "+configfile", "virtuoso.ini"]
            self._server = subprocess.Popen(
                command, cwd=folder, stdout=output, stderr=output, preexec_fn=die_with_parent
            )
        deadline = perf_counter() + START_SECONDS
        while b"Server online" not in log.read_bytes():
            if self._server.poll() is not None or perf_counter() > deadline:
                raise BenchError(f"{SERVER} did not start: {log.read_text(errors='replace')[-500:]}")
            sleep(0.05)
        self._http = HTTPConnection(LOOPBACK, http_port)

    def _execute(self, statements: str) -> None:
        # A new database has this account, and ours lasts for one run.
        command = [CLIENT, f"{LOOPBACK}:{self._sql_port}", "dba", "dba", f"exec={statements}"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode or "*** Error" in done.stdout + done.stderr:
            raise BenchError(f"{CLIENT}: {(done.stderr or done.stdout)[:500].strip()}")

    def answer(self, query: Query) -> bytes:
        # It compiles a query anew for each format, so the check alone would be no warm-up.
        self.time(query)
        body = self._request(query, "application/sparql-results+json", self.settings.limit * JSON_ALLOWANCE)[1]
        try:
            return json_to_tsv(body)
        except (ValueError, KeyError) as error:
            raise BenchError(f"its answer is not SPARQL JSON ({error!r})") from error

    def time(self, query: Query) -> float:
        return self._request(query, "text/tab-separated-values", self.settings.limit)[0]

    def _request(self, query: Query, media_type: str, limit: float) -> tuple[float, bytes]:
        form = urlencode({"query": query.text, "default-graph-uri": GRAPH, "format": media_type}).encode()
        try:
            with alarm(limit):
                started = perf_counter()
                self._http.request("POST", "/sparql", form, {"Content-Type": "application/x-www-form-urlencoded"})
                response = self._http.getresponse()
                body = response.read()
                seconds = perf_counter() - started
        except (OverLimitError, OSError, HTTPException) as error:
            self.close()
            raise error if isinstance(error, OverLimitError) else BenchError(repr(error)) from None
        if response.status != 200:
            raise BenchError(f"HTTP {response.status}: {' '.join(body[:200].decode(errors='replace').split())}")
        return seconds, body

    def pid(self) -> int:
        assert self._server
        return self._server.pid

    def revive(self) -> None:
        if not self._server:
            self._start()

    def close(self) -> None:
        if self._server:
            self._server.kill()
            self._server.wait()
            self._server = None


def json_to_tsv(body: bytes) -> bytes:
    """SPARQL's JSON results as its TSV."""

    def spell(term: dict[str, str] | None) -> str:
        if term is None:
            return ""
        if term["type"] == "uri":
            return f"<{term['value']}>"
        if term["type"] == "bnode":
            return "_:"
        return tsv_literal(term["value"], term.get("xml:lang"), term.get("datatype"))

    document = json.loads(body)
    if "boolean" in document:
        return json.dumps(document["boolean"]).encode()
    names, rows = document["head"]["vars"], document["results"]["bindings"]
    lines = [[f"?{name}" for name in names], *([spell(row.get(name)) for name in names] for row in rows)]
    return "".join("\t".join(line) + "\n" for line in lines).encode()


def _free_ports() -> tuple[int, int]:
    with socket.socket() as first, socket.socket() as second:
        first.bind((LOOPBACK, 0))
        second.bind((LOOPBACK, 0))
        return first.getsockname()[1], second.getsockname()[1]
