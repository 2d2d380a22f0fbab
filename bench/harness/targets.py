"""The project's speed targets, each held against one run's results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from .answers import Status
from .markdown import number, times
from .results import DUCKDB, GSMAT, OXIGRAPH, PAPER, PEERS, VIRTUOSO, Results, Section

# By set: the least geometric mean of a peer's time over ours, the peer being the fastest of these on each query.
SPEED_UPS = {
    "basic": (25, (DUCKDB,)),
    "unbound": (10, (DUCKDB,)),
    "hard": (25, (DUCKDB,)),
    "algebra": (20, (VIRTUOSO, OXIGRAPH)),
    "random": (10, (DUCKDB,)),
}
ALGEBRA_MS = 1000
LONG_MS, TWO_THREAD_GAIN = 20, 1.7
SHORT_MS, NOISE = 1, 1.05
PLAN_FACTOR, PLAN_ROWS = 1.1, 100
MOST_NAMED = 8


@dataclass(frozen=True)
class Target:
    """`held` is `None` where the run lacks what it takes to tell."""

    goal: str
    held: bool | None = None
    measured: str = ""


def mean(values: Iterable[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return geometric_mean(present) if present else None


def ratio(above: float | None, below: float | None) -> float | None:
    return above / below if above is not None and below else None


def fastest(section: Section, engines: Sequence[str], query: str) -> float | None:
    return min((ms for engine in engines if (ms := section.ms(engine, query))), default=None)


def speed_ups(section: Section, rivals: Sequence[str], queries: Iterable[str]) -> dict[str, float]:
    """The fastest rival's time over ours, on each query where both have one."""
    return {q: gain for q in queries if (gain := ratio(fastest(section, rivals, q), section.ms(GSMAT, q)))}


def unanswered(section: Section, queries: Iterable[str]) -> list[str]:
    """Where gsmat-shell has no time. Leaving those out of a mean must not make a target hold."""
    return [query for query in queries if (outcome := section.outcome(GSMAT, query)) and outcome.ms is None]


def growth(results: Results, query: str) -> tuple[float, float] | None:
    """By what factors the time and the work grow. Work is the rows of all steps and of the answer."""
    before, after = results.main.plan(GSMAT, query), results.larger and results.larger.plan(GSMAT, query)
    turns = results.turns.get(query)
    time = ratio(turns.larger_ms, turns.ms) if turns else None
    if not (before and after and time):
        return None
    return time, max(1, after.intermediate_rows + after.rows) / max(1, before.intermediate_rows + before.rows)


def plan_holds(cost: int, paper: int) -> bool:
    return cost <= max(paper * PLAN_FACTOR, paper + PLAN_ROWS)


def targets(results: Results) -> list[Target]:
    main = results.main
    return [
        *(_speed_up(main, name, queries) for name, queries in main.sets().items() if name in SPEED_UPS),
        _never_slower(main),
        *([_algebra(main)] if "algebra" in main.sets() else []),
        *_threads(results),
        _planner(main),
        *_scaling(results),
    ]


def _named(label: str, names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return f"; {label}: {', '.join(names[:MOST_NAMED])}{more}" if names else ""


def _below(gains: Mapping[str, float], least: float) -> list[str]:
    return [f"{query} ({times(gain)})" for query, gain in sorted(gains.items(), key=lambda g: g[1]) if gain < least]


def _speed_up(section: Section, name: str, queries: Sequence[str]) -> Target:
    least, rivals = SPEED_UPS[name]
    goal = f"{name}: {least}× {'DuckDB' if rivals == (DUCKDB,) else 'the faster of Virtuoso and Oxigraph'}"
    gains, lost = speed_ups(section, rivals, queries), unanswered(section, queries)
    gain = mean(gains.values())
    if gain is None:
        return Target(goal, False if lost else None, _named("no time", lost).removeprefix("; "))
    measured = f"{times(gain)} over {len(gains)} of {len(queries)} queries{_named('no time', lost)}"
    if absent := [rival for rival in rivals if rival not in section.engines]:
        return Target(goal, None, measured + _named("without", absent))
    return Target(goal, gain >= least and not lost, measured)


def _never_slower(section: Section) -> Target:
    goal = "no query slower than its fastest peer"
    gains, lost = speed_ups(section, PEERS, section.queries), unanswered(section, section.queries)
    if not gains:
        return Target(goal)
    closest = min(gains, key=gains.__getitem__)
    slower = _below(gains, 1)
    detail = _named("slower", slower) or f"; the closest is {closest} ({times(gains[closest])})"
    measured = f"{len(gains) - len(slower)} of {len(gains)} queries{detail}{_named('no time', lost)}"
    return Target(goal, not slower and not lost, measured)


def _algebra(section: Section) -> Target:
    goal, queries = "algebra: each query under a second", section.sets()["algebra"]
    took = {query: ms for query in queries if (ms := section.ms(GSMAT, query))}
    if not took:
        return Target(goal)
    slowest, lost = max(took, key=took.__getitem__), unanswered(section, queries)
    measured = f"the slowest is {slowest} ({number(took[slowest], ' ms')}){_named('no time', lost)}"
    return Target(goal, took[slowest] < ALGEBRA_MS and not lost, measured)


def _threads(results: Results) -> Iterator[Target]:
    alone = {query: turns.one_thread_ms for query, turns in results.turns.items() if results.threads == 2}
    gains = {query: ms / results.turns[query].ms for query, ms in alone.items()}

    goal = f"two threads {TWO_THREAD_GAIN}× one, on each query that takes one over {LONG_MS} ms"
    long = {query: gain for query, gain in gains.items() if alone[query] > LONG_MS}
    short_of = _below(long, TWO_THREAD_GAIN)
    measured = f"{len(long) - len(short_of)} of {len(long)} queries, mean {times(mean(long.values()))}"
    yield Target(goal, not short_of, measured + _named("below", short_of)) if long else Target(goal)

    goal = f"two threads cost queries under {SHORT_MS} ms nothing ({NOISE - 1:.0%} allowed for noise)"
    costs = [1 / gain for query, gain in gains.items() if alone[query] < SHORT_MS]
    cost = mean(costs)
    measured = f"{times(cost)} the time of one thread over {len(costs)} queries"
    yield Target(goal, cost <= NOISE, measured) if cost else Target(goal)


def _planner(section: Section) -> Target:
    goal = f"cost planner's intermediate rows at most {PLAN_FACTOR - 1:.0%} (or {PLAN_ROWS}) above the paper's"
    sums = {
        query: (cost.intermediate_rows, paper.intermediate_rows)
        for query in section.queries
        if (cost := section.plan(GSMAT, query)) and (paper := section.plan(PAPER, query))
    }
    if not sums:
        return Target(goal)
    above = [query for query, pair in sums.items() if not plan_holds(*pair)]
    late = sum(outcome.status == Status.OVER_LIMIT for outcome in section.engines[PAPER].outcomes.values())
    measured = f"{len(sums) - len(above)} of {len(sums)} queries{_named('above', above)}"
    return Target(goal, not above, measured + (f"; on {late} more the paper's plan passed its limit" if late else ""))


def _scaling(results: Results) -> Iterator[Target]:
    larger = results.larger
    runs, grows = "larger data: every query runs", "larger data: in each set, time grows no faster than the work"
    if not larger or GSMAT not in larger.engines:
        yield from (Target(runs), Target(grows))
        return
    lost = unanswered(larger, larger.queries)
    yield Target(runs, not lost, f"{len(larger.queries) - len(lost)} of {len(larger.queries)}{_named('no time', lost)}")
    factors = {}
    for name, queries in larger.sets().items():
        if pairs := [pair for query in queries if (pair := growth(results, query))]:
            factors[name] = [geometric_mean(column) for column in zip(*pairs, strict=True)]
    measured = "; ".join(f"{name}: time {times(time)}, work {times(work)}" for name, (time, work) in factors.items())
    yield Target(grows, all(time <= work for time, work in factors.values()), measured) if factors else Target(grows)
