"""A run's results as Markdown."""

import re
from collections.abc import Iterator, Sequence
from statistics import fmean

from .answers import Status
from .markdown import NONE, number, size, table, times
from .ratios import LONG_MS, growth, mean, ratio, speed_ups
from .results import GPU, GSMAT, PAPER, PEERS, Results, Section, Turns

SHAPE_OF_BASIC = re.compile(r"basic/([CFLS])\d+")


def report(results: Results, chart: str) -> str:
    """`chart` is the address of the chart, as seen from the page."""
    main = results.main
    parts = [
        "## Results",
        f"`{main.data}` ({size(main.data_bytes)}) on {results.hardware}; threads: {results.threads}. Written by:",
        f"    {results.command}",
        *_caveats(main),
        f"![Each query's time on each engine]({chart})",
        "### Loading",
        _loading(main),
        "### Means",
        "Geometric means in ms. In brackets: the queries that have a time, where not all do. A ratio is that engine's"
        " time over gsmat-shell's, on the queries where both have one.",
        _means(main),
        "### Each query",
        f"Milliseconds. `{NONE}` was not run. The lead is the fastest peer's time over gsmat-shell's.",
        *(_queries(main, name, queries) for name, queries in main.sets().items()),
        *_planners(main),
        *_threads(results),
        *(_larger(results, results.larger) if results.larger else ()),
    ]
    return "\n\n".join(parts) + "\n"


def groups(section: Section) -> Iterator[tuple[str, list[str]]]:
    """Each set, and after `basic` its four shapes."""
    for name, queries in section.sets().items():
        yield name, queries
        shapes: dict[str, list[str]] = {}
        for query in queries:
            if shape := SHAPE_OF_BASIC.fullmatch(query):
                shapes.setdefault(f"{name}, {shape[1]}", []).append(query)
        yield from shapes.items()


def _caveats(section: Section) -> Iterator[str]:
    if any(run.is_guide for run in section.engines.values()):
        yield "**A guide only:** columns marked (guide) are from an earlier run. Only a ratio from one run counts."
    for engine, reason in section.left_out.items():
        yield f"Left out: {engine}, because {' '.join(reason.split())}."
    if (run := section.engines.get(GSMAT)) and run.round_trip_ms:
        yield f"Each time of gsmat-shell includes the driver's round trip, {number(run.round_trip_ms, ' ms')} here."
    if run := section.engines.get(GPU):
        plans = [outcome.plan for outcome in run.outcomes.values() if outcome.plan]
        on_device, steps = sum(plan.gpu_steps for plan in plans), sum(plan.steps for plan in plans)
        warning = " A software adapter's times say nothing of a real GPU." if "software" in run.title else ""
        yield f"Under `--gpu on`, {on_device} of {steps} join steps ran on the adapter.{warning}"


def _loading(section: Section) -> str:
    rows = (
        (
            run.title,
            run.version,
            number(run.load_seconds, " s"),
            size(run.resident_bytes),
            size(run.peak_bytes),
            f"{len(run.outcomes)} of {len(section.queries)}",
            f"{run.limit_seconds:g} s",
        )
        for run in section.engines.values()
        if not run.is_guide
    )
    return table(("engine", "version", "load", "resident", "peak", "queries run", "limit"), rows, text_columns=2)


def _titles(section: Section) -> list[str]:
    return [run.title for run in section.engines.values()]


def _means(section: Section) -> str:
    def cell(engine: str, queries: Sequence[str]) -> str:
        took = [ms for query in queries if (ms := section.ms(engine, query))]
        gain = mean(speed_ups(section, [engine], queries).values()) if engine != GSMAT else None
        count = f" ({len(took)})" if 0 < len(took) < len(queries) else ""
        return number(mean(took)) + count + (f", {times(gain)}" if gain else "")

    rows = ((name, str(len(qs)), *(cell(engine, qs) for engine in section.engines)) for name, qs in groups(section))
    return table(("set", "queries", *_titles(section)), rows)


def _time(section: Section, engine: str, query: str, doubt: str = " (unchecked)") -> str:
    outcome = section.outcome(engine, query)
    if not outcome:
        return NONE
    if outcome.status == Status.OVER_LIMIT and (limit := section.engines[engine].limit_seconds):
        return f"over {limit:g} s"
    if outcome.ms is None:
        return outcome.status
    return number(outcome.ms) + (doubt if outcome.status == Status.UNCHECKED else "")


def _rows(section: Section, query: str) -> str:
    outcomes = (section.outcome(engine, query) for engine in section.engines)
    return next((f"{o.answer.rows:,}" for o in outcomes if o and o.answer and o.ms is not None), NONE)


def _queries(section: Section, name: str, queries: Sequence[str]) -> str:
    engines = [engine for engine in section.engines if any(section.outcome(engine, query) for query in queries)]
    leads = speed_ups(section, PEERS, queries)
    rows = (
        (q.partition("/")[2], _rows(section, q), *(_time(section, e, q) for e in engines), times(leads.get(q)))
        for q in queries
    )
    return table((name, "rows", *(section.engines[engine].title for engine in engines), "lead"), rows)


def _planners(section: Section) -> Iterator[str]:
    if PAPER not in section.engines:
        return

    def row(query: str) -> tuple[str, ...]:
        plans = [section.plan(engine, query) for engine in (GSMAT, PAPER)]
        sums = (
            f"{plan.intermediate_rows:,}" if plan else _time(section, engine, query)
            for engine, plan in zip((GSMAT, PAPER), plans, strict=True)
        )
        return query, *sums

    yield "### The two planners"
    yield "The sum of the intermediate results, from `:explain`."
    yield table(("query", "cost", "paper"), map(row, section.engines[PAPER].outcomes))


def _threads(results: Results) -> Iterator[str]:
    def row(query: str, turns: Turns) -> tuple[str, ...]:
        gains = ratio(turns.one_thread_ms, turns.ms), ratio(2 * turns.one_thread_ms, turns.side_by_side_ms)
        return query, number(turns.one_thread_ms), number(turns.ms), *map(times, gains)

    rows = [row(query, turns) for query, turns in results.turns.items() if turns.one_thread_ms > LONG_MS]
    if rows and results.threads == 2:
        yield "### Two threads"
        yield (
            f"The queries that take one thread over {LONG_MS} ms. The last column is what the machine's second core"
            " gave at the time to two processes of one thread each, which share nothing."
        )
        yield table(("query", "one thread, ms", "two threads, ms", "gain", "gain of two processes"), rows)


def _larger(results: Results, larger: Section) -> Iterator[str]:
    def summary(name: str, queries: Sequence[str]) -> tuple[str, ...]:
        took = [o.ms for query in queries if (o := larger.outcome(GSMAT, query)) and o.ms is not None]
        means = number(mean(took)), number(fmean(took) if took else None)
        return name, f"{len(took)} of {len(queries)}", *means, *factors(queries)

    def factors(queries: Sequence[str]) -> tuple[str, str]:
        pairs = [pair for query in queries if (pair := growth(results, query))]
        return times(mean(time for time, _ in pairs)), times(mean(work for _, work in pairs))

    def row(query: str) -> tuple[str, ...]:
        plan = larger.plan(GSMAT, query)
        counts = (f"{plan.rows:,}", f"{plan.intermediate_rows:,}") if plan else (NONE, NONE)
        return query, *counts, _time(larger, GSMAT, query, doubt=""), *factors([query])

    yield "## Larger data"
    yield (
        f"`{larger.data}` ({size(larger.data_bytes)}, {times(ratio(larger.data_bytes, results.main.data_bytes))} the"
        " file above), gsmat-shell alone. **These answers are not checked:** none are known, and no peer ran. Growth is"
        " against the file above; work is the rows of all steps and of the answer."
    )
    yield from _caveats(larger)
    if larger.engines:
        grown = ("growth in time", "growth in work")
        header = ("set", "answered", "geometric mean, ms", "arithmetic mean, ms", *grown)
        yield _loading(larger)
        yield table(header, (summary(name, queries) for name, queries in groups(larger)))
        yield table(("query", "rows", "intermediate rows", "ms", *grown), map(row, larger.queries))
