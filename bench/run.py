#!/usr/bin/env python3
"""Measures gsmat-shell beside DuckDB, Virtuoso and Oxigraph, checking each answer before its time counts."""

import argparse
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from harness.answers import Digest, Status, judge, read_known
from harness.chart import chart
from harness.engines.base import Engine, Settings
from harness.engines.duck import DuckDb
from harness.engines.gsmat import Gsmat, build
from harness.engines.oxigraph import Oxigraph
from harness.engines.virtuoso import Virtuoso
from harness.guide import read_guide, read_peer_times, worth_running
from harness.markdown import replace_generated
from harness.measure import Method, measure
from harness.options import command_for_docs, parse_options
from harness.report import report
from harness.results import DUCKDB, GPU, GSMAT, ONE_THREAD, OXIGRAPH, PAPER, PEERS, VARIANTS, VIRTUOSO, Results, Section
from harness.sql import is_pattern
from harness.system import PROJECT, BenchError, enter_environment, hardware, note, run_main
from harness.turns import take_turns
from harness.workload import WATDIV_SETS, Query, find_beside, find_queries, query_folders, select, set_of

PACKAGES = {DUCKDB: "duckdb", OXIGRAPH: "pyoxigraph"}
PEER_ENGINES: dict[str, Callable[[Settings], Engine]] = {DUCKDB: DuckDb, VIRTUOSO: Virtuoso, OXIGRAPH: Oxigraph}
# The paper's planner and the GPU are measured only for context, so their long queries are not repeated.
SLOW_ONCE_ABOVE = 0.1
DOCS = PROJECT / "docs"


def main() -> int:
    options = parse_options(__doc__)
    options.output.mkdir(parents=True, exist_ok=True)
    results = Results.load(options.report) if options.report else run(options)
    page = report(results, "chart.svg")
    (options.output / "results.md").write_text(page, encoding="utf-8")
    (options.output / "chart.svg").write_text(chart(results.main), encoding="utf-8")
    print(page)
    note(f"The results are in {options.output}.")
    if options.write_docs:
        if any(engine.is_guide for engine in results.main.engines.values()):
            raise BenchError("these results lean on a guide, so they do not go into the docs")
        replace_generated(DOCS / "benchmark.md", report(results, "benchmark.svg"))
        (DOCS / "benchmark.svg").write_text(chart(results.main), encoding="utf-8")
    faults = [fault for section in (results.main, results.larger) if section for fault in faults_of(section)]
    for fault in faults:
        note(f"error: {fault}")
    return 1 if faults else 0


def run(options: argparse.Namespace) -> Results:
    options.folders = query_folders(options)
    queries = select(find_queries(options.folders), options.sets, options.queries)
    enter_environment(options.venv, [PACKAGES[engine] for engine in options.engines if engine in PACKAGES])
    if not options.shell and (options.larger or set(options.engines) & set(VARIANTS)):
        options.shell = build()
    answers = options.answers or find_beside(options.folders, "answers.tsv")
    known = read_known(answers, options.data.stem) if answers else {}
    method = Method(options.threads, options.timeout, options.runs, known=known)

    section = new_section(options.data, queries)
    guides = {peer: run for path in reversed(options.guide) for peer, run in read_guide(path, section).items()}
    results = Results(command_for_docs(sys.argv), hardware(), options.threads, section)
    for engine in options.engines:
        if chosen := queries_for(engine, queries, section, options):
            add_engine(section, engine, options.data, chosen, method, options)
            settle(section, known)
            # A run that is cut short keeps what it has measured.
            results.save(options.output / "results.json")
    section.engines |= {peer: guides[peer] for peer in PEERS if peer in guides and peer not in section.engines}
    settle(section, known)
    results.save(options.output / "results.json")

    if options.larger:
        # Random patterns are drawn to have small answers on one file, and need not have them on another.
        chosen = [query for query in queries if set_of(query.name) in WATDIV_SETS] or queries
        results.larger = new_section(options.larger, chosen)
        add_engine(results.larger, GSMAT, options.larger, chosen, replace(method, check=False), options)
        results.save(options.output / "results.json")
    if ONE_THREAD in section.engines or options.larger:
        quick = quick_queries(section, queries, method)
        on_larger = quick_queries(results.larger, quick, method) if results.larger else []
        if quick:
            larger = options.larger if on_larger else None
            results.turns = take_turns(options.shell, options.data, larger, quick, on_larger, options.threads)
            results.save(options.output / "results.json")
    return results


def quick_queries(section: Section, queries: Sequence[Query], method: Method) -> list[Query]:
    """Those that gsmat-shell has answered soon enough to be run many times."""
    times = ((query, outcome.ms) for query in queries if (outcome := section.outcome(GSMAT, query.name)))
    return [query for query, ms in times if ms is not None and ms <= method.once_above * 1000]


def new_section(data: Path, queries: Sequence[Query]) -> Section:
    return Section(data.name, data.stat().st_size, {query.name: query.fingerprint for query in queries})


def queries_for(engine: str, queries: Sequence[Query], section: Section, options: argparse.Namespace) -> list[Query]:
    def rivals(query: Query) -> list[str]:
        """Where a peer is missing or its answer is in doubt, the next fastest takes its place."""
        outcomes = {peer: section.outcome(peer, query.name) for peer in PEERS if peer in options.engines}
        return [p for p, o in outcomes.items() if p not in section.left_out and (o is None or o.ms is not None)]

    if engine in PEERS:
        table = None if options.every_query else find_beside(options.folders, "peers.tsv")
        earlier = read_peer_times(table) if table else {}
        return [query for query in queries if worth_running(engine, query, earlier, rivals(query))]
    return [query for query in queries if engine != GPU or options.every_query or is_pattern(query.text)]


def add_engine(
    section: Section, engine: str, data: Path, queries: Sequence[Query], method: Method, options: argparse.Namespace
) -> None:
    slow = replace(method, limit=options.slow_timeout, once_above=SLOW_ONCE_ABOVE, explain=True)
    shell = partial(Gsmat, binary=options.shell)
    variants = {
        GSMAT: (shell, replace(method, explain=PAPER in options.engines or bool(options.larger))),
        ONE_THREAD: (partial(shell, title="one thread"), replace(method, threads=1)),
        PAPER: (partial(shell, title="paper planner", planner="paper"), slow),
        GPU: (partial(shell, title="GPU", gpu="on"), slow),
    }
    make, method = variants[engine] if engine in variants else (PEER_ENGINES[engine], method)
    try:
        section.engines[engine] = measure(make, data, queries, method)
    except BenchError as error:
        note(f"{engine} is left out: {error}")
        section.left_out[engine] = str(error)


def settle(section: Section, known: Mapping[str, Digest]) -> None:
    """Gives each answer its verdict, by those that the engines have given so far."""
    for query in section.queries:
        outcomes = {engine: outcome for engine in section.engines if (outcome := section.outcome(engine, query))}
        answers = {engine: outcome.answer for engine, outcome in outcomes.items() if outcome.answer}
        for engine, status in judge(answers, known.get(query)).items():
            outcomes[engine].status = status


def faults_of(section: Section) -> list[str]:
    """What went wrong in gsmat-shell. A machine may lack a GPU, and the slow variants may pass their limit."""
    faults = [f"{engine} did not run: {why}" for engine, why in section.left_out.items() if engine not in (GPU, *PEERS)]
    for engine in (engine for engine in VARIANTS if engine in section.engines):
        excused = Status.OVER_LIMIT if engine in (PAPER, GPU) else None
        faults += [
            f"{engine} on {section.data}, {query}: {outcome.status} {outcome.message}".strip()
            for query, outcome in section.engines[engine].outcomes.items()
            if outcome.ms is None and outcome.status != excused
        ]
    return faults


if __name__ == "__main__":
    run_main(main)
