#!/usr/bin/env python3
"""Measures loading, snapshots and small updates, and rewrites the figures of the manual."""

import argparse
import os
import resource
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import geometric_mean, median
from time import perf_counter, sleep

from harness.engines.duck import DuckDb
from harness.engines.gsmat import FIRST_QUERY, Shell, build
from harness.markdown import number, replace_generated, size, table, times
from harness.measure import Method, measure
from harness.system import (
    DEFAULT_ENVIRONMENT,
    PROJECT,
    BenchError,
    cores,
    enter_environment,
    hardware,
    memory,
    note,
    run_main,
)
from harness.workload import Query, find_queries, random_patterns

# A virtual machine's host takes freed pages back within so long. Until then, the next process gets them cheaply.
SETTLING_SECONDS = 15
COUNT = "SELECT (COUNT(*) AS ?n) { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } };"
WATDIV_PREFIXES = {
    "wsdbm": "http://db.uwaterloo.ca/~galuc/wsdbm/",
    "sorg": "http://schema.org/",
    "foaf": "http://xmlns.com/foaf/",
    "dc": "http://purl.org/dc/terms/",
    "gr": "http://purl.org/goodrelations/",
    "rev": "http://purl.org/stuff/rev#",
    "og": "http://ogp.me/ns#",
}
# Each takes the tab-separated triples of WatDiv, which has 86 predicates.
SPLIT_PREDICATES = r"""
    !($1 in part) { part[$1] = int(rand() * 233) }
    { sub(/>$/, "-" part[$1] ">", $2); print }
"""
RANDOM_PREDICATES = '{ printf "%s <http://example.org/p%d> %s\\n", $1, rand() * 20000, $3 }'
MANY_GRAPHS = '{ sub(/ \\.$/, "", $3); printf "%s %s %s <http://example.org/g%d> .\\n", $1, $2, $3, NR / 10 }'
SHAPES = (
    ("20,000 predicates, split by subject", "split.nt", SPLIT_PREDICATES),
    ("20,000 predicates, random for each triple", "random.nt", RANDOM_PREDICATES),
    ("A graph for every ten lines", "graphs.nq", MANY_GRAPHS),
)
SMALL_FILES, LINES_A_FILE, UPDATES = 1000, 100, 1000


@dataclass(frozen=True)
class Load:
    """From the start of the process to its first answer. Memory is in bytes."""

    seconds: float
    triples: int
    resident: int
    peak: int
    busy_cores: float | None = None

    def row(self, title: str) -> list[str]:
        per_triple = [number(self.resident / self.triples), number(self.peak / self.triples)]
        return [title, f"{self.triples:,}", number(self.seconds, " s"), *per_triple, number(self.busy_cores)]


@dataclass(frozen=True)
class Bench:
    options: argparse.Namespace
    scratch: Path

    @contextmanager
    def shell(self, *files: Path, first: str = f"{FIRST_QUERY};") -> Iterator[tuple[Shell, float]]:
        """A shell on these files, and the seconds that it took to answer `first`."""
        started = perf_counter()
        with closing(Shell(self.options.shell, ["--format", "tsv", "--gpu", "off", *files])) as shell:
            shell.send(f":output /dev/null\n{first}")
            yield shell, perf_counter() - started

    def load_once(self, file: Path) -> Load:
        before = processor_seconds()
        with self.shell(file) as (shell, seconds):
            used, triples = memory(shell.process.pid), count_triples(shell)
        return Load(seconds, triples, used.resident, used.peak, (processor_seconds() - before) / seconds)

    def load(self, *files: Path, pause: float = 0) -> list[Load]:
        """For each file, the run of median time. They take turns, since a shared machine drifts.

        Each is read first, so that it comes from memory if it fits there.
        """
        os.sync()
        runs: list[list[Load]] = [[] for _ in files]
        for _ in range(self.options.runs):
            for file, loads in zip(files, runs, strict=True):
                parts = file.iterdir() if file.is_dir() else [file]
                subprocess.run(["cat", *parts], stdout=subprocess.DEVNULL, check=True)
                sleep(pause)
                loads.append(self.load_once(file))
        for file, loads in zip(files, runs, strict=True):
            note(f"{file.name}: {', '.join(number(run.seconds, ' s') for run in loads)}")
        return [sorted(loads, key=lambda run: run.seconds)[len(loads) // 2] for loads in runs]

    @contextmanager
    def rewritten(self, name: str, program: str) -> Iterator[Path]:
        file = self.scratch / name
        with file.open("wb") as out:
            subprocess.run(["awk", "-F", "\t", program, self.options.data], stdout=out, check=True)
        yield file
        file.unlink()


def processor_seconds() -> float:
    """Of the child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def count_triples(shell: Shell) -> int:
    return int(shell.send(f":output\n{COUNT}\n:output /dev/null")[1].split()[-1])


def query_times(shell: Shell, queries: Sequence[Query], runs: int) -> dict[str, list[float]]:
    """Milliseconds for each query: the first run, and then the median of the others."""
    timed = {query.name: [shell.send(f"{query.text}\n;")[0] * 1000 for _ in range(1 + runs)] for query in queries}
    return {name: [first, median(others)] for name, (first, *others) in timed.items()}


def warm_mean(timed: dict[str, list[float]]) -> float:
    return geometric_mean(warm for _, warm in timed.values())


def oxttl_seconds(turtle: Path, bench: Bench) -> float:
    parser = bench.options.shell.parent / "examples" / "oxttl-alone"
    if not parser.exists():
        raise BenchError(f"there is no {parser}: build it with `cargo build --release --example oxttl-alone`")
    started = perf_counter()
    subprocess.run([parser, turtle], stdout=subprocess.DEVNULL, check=True)
    return perf_counter() - started


def loading(bench: Bench) -> str:
    options = bench.options
    [plain] = bench.load(options.data)
    rows, ratios = [plain.row("N-Triples")], []

    def compare(title: str, file: Path) -> None:
        usual, load = bench.load(options.data, file)
        rows.append(load.row(title))
        growth = load.resident / load.triples / (usual.resident / usual.triples)
        time = f"{times(load.seconds / usual.seconds)} the time ({number(usual.seconds, ' s')} in its turns)"
        ratios.append(f"{title}: {time}, {times(growth)} the bytes a triple.")

    if "duckdb" in options.parts:
        duck = measure(DuckDb, options.data, [], Method(cores()))
        if duck.load_seconds is None:
            raise BenchError("DuckDB did not load the data")
        load = Load(duck.load_seconds, plain.triples, duck.resident_bytes, duck.peak_bytes)
        rows.append(load.row(f"N-Triples in DuckDB {duck.version}"))
        ratios.append(f"DuckDB takes {times(load.seconds / plain.seconds)} as long.")
    if "turtle" in options.parts:
        turtle, prefixes = bench.scratch / "data.ttl", bench.scratch / "prefixes.ttl"
        prefixes.write_text("".join(f"@prefix {name}: <{iri}> .\n" for name, iri in WATDIV_PREFIXES.items()))
        with bench.shell(prefixes, options.data, first=f":export {turtle}"):
            pass
        [load], alone = bench.load(turtle), oxttl_seconds(turtle, bench)
        rows.append(load.row(f"Turtle with prefixes, {size(turtle.stat().st_size)}"))
        ratios.append(f"`oxttl` takes {number(alone, ' s')} just to parse the Turtle: {times(alone / load.seconds)}.")
    if "shapes" in options.parts:
        for title, name, program in SHAPES:
            with bench.rewritten(name, program) as file:
                compare(title, file)
        ratios.append(small_files(bench))
    if options.larger:
        compare("Ten renamed copies", options.larger)
        usual, larger = (load.seconds for load in bench.load(options.data, options.larger, pause=SETTLING_SECONDS))
        both = f"{number(larger, ' s')} and {number(usual, ' s')}"
        ratios.append(
            f"The same with {SETTLING_SECONDS} s before each load: {times(larger / usual)} the time ({both})."
        )
    header = ["data", "triples", "time", "resident, bytes a triple", "peak", "cores busy"]
    return f"{table(header, rows)}\n\n" + "\n".join(f"- {ratio}" for ratio in ratios)


def small_files(bench: Bench) -> str:
    folder, whole = bench.scratch / "small", bench.scratch / "whole.nt"
    folder.mkdir()
    with bench.options.data.open("rb") as lines:
        texts = [b"".join(islice(lines, LINES_A_FILE)) for _ in range(SMALL_FILES)]
    for at, text in enumerate(texts):
        (folder / f"{at}.nt").write_bytes(text)
    whole.write_bytes(b"".join(texts))
    apart, together = (number(load.seconds * 1000, " ms") for load in bench.load(folder, whole))
    return f"{SMALL_FILES:,} files of {LINES_A_FILE} lines take {apart}, and one file of all their lines {together}."


def snapshots(bench: Bench) -> str:
    options, snapshot = bench.options, bench.scratch / "data.gsmat"
    queries = find_queries([options.queries])
    first = f"{queries[0].text}\n;"
    with bench.shell(options.data, first=first) as (shell, parsed):
        triples, saved = count_triples(shell), shell.send(f":save {snapshot}")[0]
        with bench.shell(snapshot) as (other, _):
            # In turns, so that a slow spell of the machine meets both.
            rounds = [[warm_mean(query_times(one, queries, 5)) for one in (shell, other)] for _ in range(15)]
        in_memory, mapped = (median(means) for means in zip(*rounds, strict=True))
        wsdbm = WATDIV_PREFIXES["wsdbm"]
        # `friendOf` has the largest matrix, and every subject is a new term.
        insert = f"INSERT DATA {{{{ <{wsdbm}NewUser{{0}}> <{wsdbm}friendOf> <{wsdbm}User{{0}}> }}}};"
        updated = sum(shell.send(insert.format(at))[0] for at in range(UPDATES))
        merged = shell.send(f"ASK {{ <{wsdbm}NewUser0> <{wsdbm}friendOf> ?a . ?b <{wsdbm}friendOf> ?a }};")[0]
        if count_triples(shell) != triples + UPDATES:
            raise BenchError("the updates did not add their triples")
    openings = []
    for _ in range(5):
        with bench.shell(snapshot, first=first) as (_, seconds):
            openings.append(seconds)
    opened, file_size = median(openings), snapshot.stat().st_size
    rows = [
        ["Saving", number(saved, " s")],
        ["The file", f"{size(file_size)}, {number(file_size / triples)} bytes a triple"],
        [f"Starting and answering {queries[0].name} from N-Triples", number(parsed * 1000, " ms")],
        ["The same from the snapshot", f"{number(opened * 1000, ' ms')}, {times(parsed / opened)} faster"],
        [f"{options.queries.name}/ in memory, geometric mean", number(in_memory, " ms")],
        ["The same from the snapshot", number(mapped, " ms")],
        [f"{UPDATES:,} INSERT DATA statements into the largest matrix", number(updated * 1000, " ms")],
        ["The next query of that matrix, which merges them", number(merged * 1000, " ms")],
    ]
    return table([f"{triples:,} triples", ""], rows)


def piped(bench: Bench) -> str:
    """Loads what a command writes, saves it, and runs the queries on the snapshot in a new shell."""
    options, pipe, snapshot = bench.options, bench.scratch / "data.nt", bench.scratch / "data.gsmat"
    subprocess.run(["mkfifo", pipe], check=True)
    writer = subprocess.Popen(["sh", "-c", f'exec > "$0"; exec {options.pipe}', pipe])
    try:
        with bench.shell(pipe) as (shell, seconds):
            if writer.wait():
                raise BenchError(f"{options.pipe} failed")
            used, triples = memory(shell.process.pid), count_triples(shell)
            note(f"loaded {triples:,} triples in {seconds:.0f} s, with a peak of {size(used.peak)}")
            saved = shell.send(f":save {snapshot}")[0]
    finally:
        writer.kill()
    with bench.shell(snapshot) as (shell, opened):
        timed = query_times(shell, find_queries([options.queries]), 3)
    rows = [
        ["Loading, as fast as the pipe delivers", number(seconds, " s")],
        ["Peak memory", size(used.peak)],
        ["Resident afterwards", size(used.resident)],
        ["Saving", number(saved, " s")],
        ["The file", size(snapshot.stat().st_size)],
        ["Starting from it, to the first answer", number(opened * 1000, " ms")],
        [f"{options.queries.name}/, geometric mean", number(warm_mean(timed), " ms")],
    ]
    each = table(["query", "first run, ms", "later runs, ms"], ([q, *map(number, ms)] for q, ms in timed.items()))
    return f"{table([f'{triples:,} triples', ''], rows)}\n\n{each}"


def parse_options() -> argparse.Namespace:
    parts = ["loading", "duckdb", "turtle", "shapes", "snapshots"]
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    data = parser.add_mutually_exclusive_group(required=True)
    data.add_argument("data", type=Path, nargs="?", help="WatDiv as N-Triples")
    data.add_argument("--pipe", metavar="COMMAND", help="instead, load what this writes, save it, reopen and query it")
    add("--larger", type=Path, metavar="FILE", help="ten times the data")
    add("--parts", nargs="+", choices=parts, default=parts, help="measure only these; the middle three need `loading`")
    add("--queries", type=Path, metavar="FOLDER", help="for the snapshots (random patterns; --pipe needs it)")
    add("--runs", type=int, default=5, help="of each load; the median counts (5)")
    add("--shell", type=Path, metavar="FILE", help="the gsmat-shell to measure (built with cargo)")
    add("--venv", type=Path, default=DEFAULT_ENVIRONMENT, metavar="FOLDER", help="for DuckDB (bench/.venv)")
    add("--write-docs", action="store_true", help="rewrite the figures of docs/loading.md and docs/snapshots.md")
    options = parser.parse_args()
    if options.pipe and not options.queries:
        parser.error("--pipe needs --queries")
    return options


def main() -> int:
    options = parse_options()
    pages: dict[str, Callable[[Bench], str]] = {"loading": loading, "snapshots": snapshots}
    enter_environment(options.venv, ["duckdb"] if options.data and "duckdb" in options.parts else [])
    if not options.queries and "snapshots" in options.parts:
        options.queries = random_patterns(options.data, options.venv)
    if not options.shell:
        options.shell = build()
        subprocess.run(["cargo", "build", "--release", "--example", "oxttl-alone"], cwd=PROJECT, check=True)
    if not shutil.which(options.shell.absolute()):
        raise BenchError(f"{options.shell} is no program")
    with tempfile.TemporaryDirectory(prefix="gsmat-bench-") as scratch:
        bench = Bench(options, Path(scratch))
        if options.pipe:
            print(f"{piped(bench)}\n\nOn {hardware()}.")
            return 0
        for page in (page for page in pages if page in options.parts):
            text = f"{pages[page](bench)}\n\nOn {hardware()}."
            print(text, end="\n\n", flush=True)
            if options.write_docs:
                replace_generated(PROJECT / "docs" / f"{page}.md", text)
    return 0


if __name__ == "__main__":
    run_main(main)
