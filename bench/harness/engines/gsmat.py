"""gsmat-shell, driven from outside through its standard input."""

import json
import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from time import perf_counter

from ..results import Plan
from ..system import PROJECT, BenchError, alarm, die_with_parent
from ..workload import Query
from .base import Engine, Settings

ECHO = b"done\n"
FIRST_QUERY = "ASK { ?s ?p ?o }"


def build() -> Path:
    """Builds the binary as `cargo install` would."""
    if subprocess.run(["cargo", "build", "--release", "--locked"], cwd=PROJECT, check=False).returncode:
        raise BenchError("cargo build failed")
    return PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "gsmat-shell"


class Shell:
    """One gsmat-shell process. It ends at the first statement that fails, as any script does."""

    def __init__(self, binary: Path, arguments: Sequence[str | Path]) -> None:
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self.process = subprocess.Popen(
            [binary.absolute(), *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._messages,
            bufsize=0,
            preexec_fn=die_with_parent,
        )
        assert self.process.stdin
        assert self.process.stdout
        self._pipes = self.process.stdin, self.process.stdout

    def send(self, script: str) -> tuple[float, bytes]:
        """Runs whole statements. Gives the seconds from writing them to reading an echo, and the standard output."""
        request = script.encode() + b"\n:echo " + ECHO
        into, out_of = (pipe.fileno() for pipe in self._pipes)
        write, read, clock = os.write, os.read, perf_counter
        try:
            started = clock()
            written = write(into, request)
            while written < len(request):
                written += write(into, request[written:])
            reply = chunk = read(out_of, 256)
            while chunk and not reply.endswith(ECHO):
                chunk = read(out_of, 65536)
                reply += chunk
            seconds = clock() - started
        except BrokenPipeError:
            chunk = b""
        if not chunk:
            status = self.process.wait()
            raise BenchError(f"gsmat-shell ended with status {status}: {self.messages()[-500:].strip()}")
        return seconds, reply.removesuffix(ECHO)

    def messages(self) -> str:
        """The standard error so far."""
        file = self._messages.fileno()
        return os.pread(file, os.fstat(file).st_size, 0).decode(errors="replace")

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for file in (*self._pipes, self._messages):
            file.close()


class Gsmat(Engine):
    """gsmat-shell under one choice of options."""

    def __init__(
        self, settings: Settings, binary: Path, title: str = "gsmat-shell", planner: str = "cost", gpu: str = "off"
    ) -> None:
        super().__init__(settings)
        self.title = title
        self._binary = binary
        self._uses_gpu = gpu == "on"
        self._options = ["--format", "tsv", "--threads", str(settings.threads), "--planner", planner, "--gpu", gpu]
        self._shell: Shell | None = None

    @property
    def shell(self) -> Shell:
        assert self._shell, "nothing is loaded"
        return self._shell

    def version(self) -> str:
        printed = subprocess.run([self._binary.absolute(), "--version"], capture_output=True, text=True, check=False)
        return printed.stdout.strip().removeprefix("gsmat-shell").strip()

    def load(self, data: Path) -> None:
        self._data = data
        self._shell = Shell(self._binary, [*self._options, data.absolute()])
        self.shell.send(f":output /dev/null\n{FIRST_QUERY};")

    def prepare(self) -> None:
        if self._uses_gpu:
            self.title = f"{self.title} on {adapter_in(self._capture(':gpu').decode())}"

    def answer(self, query: Query) -> bytes:
        return self._capture(f"{query.text}\n;")

    def time(self, query: Query) -> float:
        return self._send(f"{query.text}\n;")[0]

    def explain(self, query: Query) -> Plan:
        printed = self._capture(f":format json\n:explain {query.text}\n;\n:format tsv")
        try:
            plan = json.loads(printed)
            devices = [step["device"] for step in plan["steps"]]
            return Plan(plan["rows"], plan["intermediate_rows"], len(devices), devices.count("gpu"))
        except (ValueError, KeyError) as error:
            raise BenchError(f":explain printed no plan ({error!r})") from error

    def _capture(self, script: str) -> bytes:
        file = self.settings.scratch / "output"
        self._send(f":output {file}\n{script}\n:output /dev/null")
        written = file.read_bytes()
        # Otherwise the disk would be written to during the timed runs.
        file.unlink()
        return written

    def _send(self, script: str) -> tuple[float, bytes]:
        try:
            with alarm(self.settings.limit):
                return self.shell.send(script)
        except BenchError:
            self.close()
            raise

    def round_trip(self) -> float:
        return median(self.shell.send("")[0] for _ in range(201))

    def pid(self) -> int:
        return self.shell.process.pid

    def revive(self) -> None:
        if not self._shell:
            self.load(self._data)

    def close(self) -> None:
        if self._shell:
            self._shell.close()
            self._shell = None


def adapter_in(listing: str) -> str:
    """The adapter that `:gpu` marks as chosen, in a line such as `* NAME (backend, kind, software)`."""
    chosen = re.search(r"^\* (.+) \(([^()]*)\)$", listing, re.MULTILINE)
    if not chosen:
        raise BenchError("gsmat-shell finds no GPU adapter")
    name = chosen[1].partition(" (")[0]
    return f"{name} (software)" if "software" in chosen[2] else name
