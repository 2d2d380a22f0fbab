"""The method: load, then for each query one warm-up whose answer is checked, and the timed runs."""

import pickle
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from time import perf_counter

from .answers import Digest, Status, digest_answer
from .engines.base import Engine, Settings
from .results import EngineRun, Outcome
from .system import BenchError, OverLimitError, in_child, memory, note
from .workload import Query


@dataclass(frozen=True)
class Method:
    """How one engine is run. Times are in seconds."""

    threads: int
    limit: float = 30
    runs: int = 5
    once_above: float = 2
    known: Mapping[str, Digest] = field(default_factory=dict)
    # Without a check, the warm-up is `:explain`, which tells the rows and keeps none.
    check: bool = True
    explain: bool = False


def measure(make: Callable[[Settings], Engine], data: Path, queries: Sequence[Query], method: Method) -> EngineRun:
    """Measures an engine in a process of its own, so that its memory is its own and is given back.

    Where a query ends that process, a new one loads the data and goes on with the next query.
    """
    with tempfile.TemporaryDirectory(prefix="gsmat-bench-") as scratch:
        engine = make(Settings(method.threads, method.limit, Path(scratch)))
        progress = Path(scratch, "progress")
        try:
            return in_child(partial(_measure_engine, engine, data, queries, method, progress))
        except BenchError as error:
            if not progress.exists():
                raise
            run: EngineRun = pickle.loads(progress.read_bytes())
            _record(run, queries[len(run.outcomes)], error)
    if rest := queries[len(run.outcomes) :]:
        run.outcomes |= measure(make, data, rest, method).outcomes
    return run


def _measure_engine(engine: Engine, data: Path, queries: Sequence[Query], method: Method, progress: Path) -> EngineRun:
    try:
        version = engine.version()
        started = perf_counter()
        engine.load(data)
        seconds = perf_counter() - started
        loaded = memory(engine.pid())
        engine.prepare()
        run = EngineRun(engine.title, version, method.limit, seconds, loaded.resident, loaded.peak)
        round_trip = engine.round_trip()
        run.round_trip_ms = round_trip and round_trip * 1000
        note(f"{engine.title}: loaded {data.name} in {seconds:.1f} s; queries to run: {len(queries)}")
        for query in queries:
            progress.write_bytes(pickle.dumps(run))
            try:
                engine.revive()
                _record(run, query, measure_query(engine, query, method))
            except BenchError as error:
                _record(run, query, error)
        note(f"{engine.title}: done after {perf_counter() - started:.0f} s")
        return run
    finally:
        engine.close()


def _record(run: EngineRun, query: Query, outcome: Outcome | BenchError) -> None:
    if isinstance(outcome, BenchError):
        status = Status.OVER_LIMIT if isinstance(outcome, OverLimitError) else Status.FAILED
        outcome = Outcome(status, message=str(outcome))
    if outcome.ms is None:
        note(f"  {query.name}: {outcome.status} {outcome.message}")
    run.outcomes[query.name] = outcome


def measure_query(engine: Engine, query: Query, method: Method) -> Outcome:
    """An answer that is not known beforehand stays `UNCHECKED` here, until the other engines have given theirs."""
    outcome = Outcome(Status.UNCHECKED)
    if method.check:
        outcome.answer = digest_answer(engine.answer(query), query.text)
        if known := method.known.get(query.name):
            if outcome.answer != known:
                message = f"({outcome.answer.rows} rows; the right answer has {known.rows})"
                return Outcome(Status.WRONG, answer=outcome.answer, message=message)
            outcome.status = Status.RIGHT
    else:
        outcome.plan = engine.explain(query)
    for _ in range(method.runs):
        outcome.runs_ms.append(engine.time(query) * 1000)
        if outcome.runs_ms[0] > method.once_above * 1000:
            break
    if method.explain and not outcome.plan:
        outcome.plan = engine.explain(query)
    return outcome
