"""Peers' figures from earlier runs. They choose what is worth running, and stand in for a peer as a guide."""

from collections.abc import Sequence
from pathlib import Path

from .answers import Status
from .results import DUCKDB, PEERS, EngineRun, Outcome, Results, Section
from .sql import is_pattern
from .system import BenchError
from .workload import Query, read_table

TITLES = dict(zip(PEERS, ("DuckDB", "Virtuoso", "Oxigraph"), strict=True))
# A peer that took more than this many times the fastest peer's time is not expected to be the fastest now.
CONTENDER_FACTOR = 2
# Short times vary more than that from run to run, and cost little to take.
CHEAP_MS = 100

PeerTimes = dict[str, dict[str, float]]


def read_peer_times(path: Path) -> PeerTimes:
    """Milliseconds by query and peer, from a table such as `peers.tsv`. A dash is no time."""
    rows = read_table(path, ("query", *(f"{peer}_ms" for peer in PEERS)))
    return {row["query"]: {p: float(row[f"{p}_ms"]) for p in PEERS if row[f"{p}_ms"] != "-"} for row in rows}


def worth_running(peer: str, query: Query, earlier: PeerTimes, peers: Sequence[str]) -> bool:
    """Whether `peer` is the baseline, DuckDB, or could be the fastest of `peers` on `query`."""
    translates = is_pattern(query.text)
    times = {name: ms for name, ms in earlier.get(query.name, {}).items() if name in peers}
    if peer == DUCKDB:
        return translates and (DUCKDB in times or query.name not in earlier)
    if not earlier:
        return True
    if query.name not in earlier:
        return not (translates and DUCKDB in peers)
    return peer in times and times[peer] <= max(CHEAP_MS, CONTENDER_FACTOR * min(times.values()))


def read_guide(path: Path, section: Section) -> dict[str, EngineRun]:
    """The peers of a results file or a table, on those queries of `section` that have not changed since."""
    if path.suffix == ".json":
        earlier = Results.load(path).main
        if (earlier.data, earlier.data_bytes) != (section.data, section.data_bytes):
            raise BenchError(f"{path} was measured on another file ({earlier.data}, {earlier.data_bytes} bytes)")
        same = [name for name, text in section.queries.items() if earlier.queries.get(name) == text]
        outcomes = {p: {name: o for name in same if (o := earlier.outcome(p, name))} for p in PEERS}
    else:
        times = {name: row for name, row in read_peer_times(path).items() if name in section.queries}
        outcomes = {p: {n: Outcome(Status.RIGHT, [row[p]]) for n, row in times.items() if p in row} for p in PEERS}
    return {p: EngineRun(f"{TITLES[p]} (guide)", is_guide=True, outcomes=outcomes[p]) for p in PEERS if outcomes[p]}
