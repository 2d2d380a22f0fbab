"""Means and ratios of one run's times."""

from collections.abc import Iterable, Sequence
from statistics import geometric_mean

from .results import GSMAT, Results, Section

# A query that takes one thread longer than this should gain from a second.
LONG_MS = 20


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


def growth(results: Results, query: str) -> tuple[float, float] | None:
    """By what factors the time and the work grow. Work is the rows of all steps and of the answer."""
    before, after = results.main.plan(GSMAT, query), results.larger and results.larger.plan(GSMAT, query)
    turns = results.turns.get(query)
    time = ratio(turns.larger_ms, turns.ms) if turns else None
    if not (before and after and time):
        return None
    return time, max(1, after.intermediate_rows + after.rows) / max(1, before.intermediate_rows + before.rows)
