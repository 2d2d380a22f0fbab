#!/usr/bin/env python3
"""Times two gsmat-shell binaries side by side, and checks the answers of both.

Both stay loaded and take turns at each query, so that a machine that drifts slows them alike. Each pass starts new
processes, since one process can be a little faster than another for as long as it lives.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import geometric_mean, median
from time import perf_counter

from harness.answers import Digest, digest_answer, read_known
from harness.engines.base import Settings
from harness.engines.gsmat import Gsmat
from harness.markdown import number, table, times
from harness.options import add_workload, count, existing, seconds
from harness.system import BenchError, OverLimitError, cores, hardware, note, run_main
from harness.workload import Query, find_beside, find_queries, query_folders, select, set_of

SIDES = OLD, NEW = ("old", "new")
# In one pass a query gets turns for about so long, but no fewer and no more than these.
SECONDS_A_QUERY, FEWEST_TURNS, MOST_TURNS = 0.3, 5, 200
MOST_NAMED = 8

# The milliseconds of each query, by side.
Times = Mapping[str, Mapping[str, float]]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add(OLD, type=existing, help="the gsmat-shell to compare with")
    add(NEW, type=existing, help="the gsmat-shell to judge")
    add_workload(parser)
    add("--gpu", choices=("off", "on"), default="off", help="for both (%(default)s)")
    add("--answers-only", action="store_true", help="check the answers, and time nothing")
    add("--passes", type=count, default=4, metavar="N", help="each with new processes (%(default)s)")
    add("--threads", type=count, default=cores(), metavar="N", help="for both (%(default)s)")
    add("--timeout", type=seconds, default=30, metavar="SECONDS", help="the limit of one run (%(default)s)")
    options = parser.parse_args()
    if not options.data:
        parser.error("give a data file")
    return options


def main() -> int:
    options = parse_options()
    folders = query_folders(options)
    queries = select(find_queries(folders), options.sets, options.queries)
    answers = options.answers or find_beside(folders, "answers.tsv")
    known = read_known(answers, options.data.stem) if answers else {}
    right, faults = check(queries, known, options)
    confirmed = sum(query.name in known for query in right)
    print(f"Both answer {len(right)} of {len(queries)} queries alike; {confirmed} of those answers are known.")
    if right and not options.answers_only:
        print(f"\n{summary(measure(right, options))}\n\nOn {hardware()}; threads: {options.threads}.")
    for fault in faults:
        note(f"error: {fault}")
    return 1 if faults else 0


@contextmanager
def loaded(options: argparse.Namespace, order: Sequence[str]) -> Iterator[dict[str, Gsmat]]:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gsmat-bench-")))
        settings, engines = Settings(options.threads, options.timeout, scratch), {}
        for side in order:
            engines[side] = stack.enter_context(closing(Gsmat(settings, getattr(options, side), gpu=options.gpu)))
            engines[side].load(options.data)
            engines[side].prepare()
        yield engines


def check(
    queries: Sequence[Query], known: Mapping[str, Digest], options: argparse.Namespace
) -> tuple[list[Query], list[str]]:
    """The queries that both answer rightly, and what went wrong. A query that is too slow for both is neither."""
    right, faults = [], []
    with loaded(options, SIDES) as engines:
        for query in queries:
            answers = {side: answer(engine, query) for side, engine in engines.items()}
            if all(isinstance(found, OverLimitError) for found in answers.values()):
                note(f"{query.name}: both pass the limit")
            elif found := faults_of(answers, known.get(query.name)):
                faults += [f"{query.name}: {fault}" for fault in found]
            else:
                right.append(query)
    return right, faults


def answer(engine: Gsmat, query: Query) -> Digest | BenchError:
    engine.revive()
    try:
        return digest_answer(engine.answer(query), query.text)
    except BenchError as error:
        return error


def faults_of(answers: Mapping[str, Digest | BenchError], known: Digest | None) -> list[str]:
    """Where no answer is known, the old binary's counts as right."""
    right = known or answers[OLD]
    failed = [f"{side} has no answer ({found!r})" for side, found in answers.items() if isinstance(found, BenchError)]
    return failed + [
        f"{side} gives another answer ({found.rows} rows, where the right one has {right.rows})"
        for side, found in answers.items()
        if isinstance(found, Digest) and isinstance(right, Digest) and found != right
    ]


def measure(queries: Sequence[Query], options: argparse.Namespace) -> Times:
    """A time is the median over the passes of the median within each."""
    passes: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for done in range(options.passes):
        note(f"pass {done + 1} of {options.passes}")
        with loaded(options, SIDES[::-1] if done % 2 else SIDES) as engines:
            for query in queries:
                for side, took in take_turns(engines, query).items():
                    passes[query.name, side].append(took)
    return {query.name: {side: median(passes[query.name, side]) for side in SIDES} for query in queries}


def take_turns(engines: Mapping[str, Gsmat], query: Query) -> dict[str, float]:
    """Each turn is a warm-up and a timed run, since the other process has just had the caches."""
    runs: dict[str, list[float]] = {side: [] for side in engines}
    started = perf_counter()
    for turn in range(MOST_TURNS):
        if turn >= FEWEST_TURNS and perf_counter() - started > SECONDS_A_QUERY:
            break
        for side in sorted(engines, reverse=bool(turn % 2)):
            engines[side].time(query)
            runs[side].append(engines[side].time(query) * 1000)
    return {side: median(took) for side, took in runs.items()}


def summary(took: Times) -> str:
    def row(name: str, queries: Sequence[str]) -> tuple[str, ...]:
        old, new = (geometric_mean(took[query][side] for query in queries) for side in SIDES)
        return name, str(len(queries)), number(old), number(new), times(new / old)

    sets: defaultdict[str, list[str]] = defaultdict(list)
    for query in took:
        sets[set_of(query)].append(query)
    worst = sorted(took, key=lambda query: took[query][OLD] / took[query][NEW])[:MOST_NAMED]
    columns = ("queries", "old, ms", "new, ms", "new / old")
    by_set = table(("set", *columns), (row(name, queries) for name, queries in sets.items()))
    by_query = table(("query", *columns[1:]), ((query, *row(query, [query])[2:]) for query in worst))
    return f"Geometric means:\n\n{by_set}\n\nThe queries with the highest ratios:\n\n{by_query}"


if __name__ == "__main__":
    run_main(main)
