"""What a run measured, as it is kept in `results.json`."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

from .answers import Digest, Status
from .system import BenchError
from .workload import set_of

GSMAT, ONE_THREAD, PAPER, GPU = VARIANTS = ("gsmat", "gsmat-1", "gsmat-paper", "gsmat-gpu")
DUCKDB, VIRTUOSO, OXIGRAPH = PEERS = ("duckdb", "virtuoso", "oxigraph")


@dataclass
class Plan:
    """The figures of `:explain`."""

    rows: int
    intermediate_rows: int
    steps: int
    gpu_steps: int


@dataclass
class Outcome:
    """One query on one engine."""

    status: Status
    runs_ms: list[float] = field(default_factory=list)
    answer: Digest | None = None
    plan: Plan | None = None
    message: str = ""

    @property
    def ms(self) -> float | None:
        """The median time, unless the answer is in doubt."""
        return median(self.runs_ms) if self.runs_ms and self.status in (Status.RIGHT, Status.UNCHECKED) else None


@dataclass
class EngineRun:
    """One engine on one data file. A query that was not run has no outcome."""

    title: str
    version: str = ""
    limit_seconds: float = 0
    load_seconds: float = 0
    resident_bytes: int = 0
    peak_bytes: int = 0
    round_trip_ms: float | None = None
    is_guide: bool = False
    outcomes: dict[str, Outcome] = field(default_factory=dict)


@dataclass
class Section:
    """All engines on one data file. `queries` maps each name to the fingerprint of its text."""

    data: str
    data_bytes: int
    queries: dict[str, str]
    engines: dict[str, EngineRun] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    def sets(self) -> dict[str, list[str]]:
        sets: dict[str, list[str]] = {}
        for name in self.queries:
            sets.setdefault(set_of(name), []).append(name)
        return sets

    def outcome(self, engine: str, query: str) -> Outcome | None:
        return self.engines[engine].outcomes.get(query) if engine in self.engines else None

    def ms(self, engine: str, query: str) -> float | None:
        """The time that counts: that of a right answer."""
        outcome = self.outcome(engine, query)
        return outcome.ms if outcome and outcome.status == Status.RIGHT else None

    def plan(self, engine: str, query: str) -> Plan | None:
        outcome = self.outcome(engine, query)
        return outcome.plan if outcome and outcome.ms is not None else None


@dataclass
class Turns:
    """The median times of one query on variants of gsmat-shell that took turns."""

    ms: float
    one_thread_ms: float
    # On one thread, while a second such process runs the same query.
    side_by_side_ms: float | None = None
    larger_ms: float | None = None


@dataclass
class Results:
    """A whole run."""

    command: str
    hardware: str
    threads: int
    main: Section
    larger: Section | None = None
    turns: dict[str, Turns] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1) + "\n", encoding="utf-8")

    @staticmethod
    def load(path: Path) -> "Results":
        try:
            saved = json.loads(path.read_text(encoding="utf-8"))
            larger = saved["larger"] and _section(saved["larger"])
            turns = {query: Turns(**times) for query, times in saved.get("turns", {}).items()}
            return Results(**saved | {"main": _section(saved["main"]), "larger": larger, "turns": turns})
        except (ValueError, KeyError, TypeError) as error:
            raise BenchError(f"{path} is not a results file of this benchmark ({error!r})") from error


def _section(saved: dict[str, Any]) -> Section:
    engines = {
        name: EngineRun(**run | {"outcomes": {query: _outcome(item) for query, item in run["outcomes"].items()}})
        for name, run in saved["engines"].items()
    }
    return Section(saved["data"], saved["data_bytes"], saved["queries"], engines, saved["left_out"])


def _outcome(saved: dict[str, Any]) -> Outcome:
    answer, plan = saved["answer"] and Digest(**saved["answer"]), saved["plan"] and Plan(**saved["plan"])
    return Outcome(Status(saved["status"]), saved["runs_ms"], answer, plan, saved["message"])
