#!/usr/bin/env python3
"""Writes seeded random graph patterns for an N-Triples file: stars, chains, snowflakes and cycles.

As in WatDiv's stress tests, a pattern comes from a random walk, and some of its nodes stay constants. The walk is over
the data, so the piece of graph that it visits is one answer. The same data, seed and options give the same files.
"""

import argparse
import tempfile
from pathlib import Path
from random import Random

from harness.engines.base import Settings
from harness.engines.duck import DuckDb
from harness.shapes import SHAPES, Graph, draw
from harness.sql import variables
from harness.system import DEFAULT_ENVIRONMENT, BenchError, cores, enter_environment, note, run_main

FEWEST_EDGES, MOST_EDGES = 3, 12
ATTEMPTS = 200

# The rows and the sorted constants of a pattern, which renaming its variables does not change.
Signature = tuple[int, tuple[str, ...]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="an N-Triples file")
    parser.add_argument("folder", type=Path, help="where the .rq files go")
    parser.add_argument("--count", type=int, default=60, help="how many patterns (%(default)s)")
    parser.add_argument("--seed", type=int, default=1, help="of the random choices (%(default)s)")
    parser.add_argument("--max-rows", type=int, default=200_000, help="the largest answer allowed (%(default)s)")
    parser.add_argument("--venv", type=Path, default=DEFAULT_ENVIRONMENT, help="the virtual environment to use")
    options = parser.parse_args()
    if not options.data.is_file():
        raise BenchError(f"{options.data} is not a file")
    if any(options.folder.glob("*.rq")):
        raise BenchError(f"{options.folder} already holds queries")
    enter_environment(options.venv, ["duckdb"])
    options.folder.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory(prefix="gsmat-bench-") as scratch:
        database = DuckDb(Settings(cores(), 0, Path(scratch)))
        database.version()
        database.load(options.data)
        graph = Graph(database)
        seen: set[Signature] = set()
        written = sum(write_pattern(graph, index, seen, options) for index in range(options.count))
    note(f"wrote {written} of {options.count} patterns to {options.folder}")
    return 0 if written == options.count else 1


def write_pattern(graph: Graph, index: int, seen: set[Signature], options: argparse.Namespace) -> bool:
    """The shapes take turns, and every third round of them has no constants."""
    random = Random(f"{options.seed}/{index}")
    shape = SHAPES[index % len(SHAPES)]
    is_free = index // len(SHAPES) % 3 == 2
    size = random.randint(FEWEST_EDGES, MOST_EDGES)
    for attempt in range(ATTEMPTS):
        # Some data has no pattern of this shape and size with a small enough answer.
        edges = max(FEWEST_EDGES, size - attempt // 5)
        triples = draw(graph, random, shape, edges, constants=0 if is_free else random.choice((1, 1, 2)))
        if not triples or not (rows := graph.count(triples, options.max_rows)):
            continue
        signature = rows, tuple(sorted(term for triple in triples for term in triple if not term.startswith("?")))
        if signature not in seen:
            seen.add(signature)
            name = f"{index + 1:02}-{shape}-{len(triples)}{'-free' if is_free else ''}"
            body = "".join(f"  {' '.join(triple)} .\n" for triple in triples)
            text = f"SELECT {' '.join(variables(triples))} WHERE {{\n{body}}}\n"
            (options.folder / f"{name}.rq").write_text(text, encoding="utf-8")
            note(f"{name}: {rows} rows")
            return True
    note(f"found no {shape} with at most {options.max_rows} rows in {ATTEMPTS} walks")
    return False


if __name__ == "__main__":
    run_main(main)
