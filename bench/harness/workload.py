"""The queries of a run, and the tables that may lie beside them."""

import argparse
import csv
import hashlib
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from .system import BENCH, BenchError


@dataclass(frozen=True)
class Query:
    """One `.rq` file. Its name is `set/stem`, the set being its folder."""

    name: str
    text: str

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]


def set_of(name: str) -> str:
    return name.partition("/")[0]


def query_folders(options: argparse.Namespace) -> list[Path]:
    """The folders that the options name, or else one of random patterns."""
    folders: list[Path] = [*([options.watdiv / "queries"] if options.watdiv else []), *options.folders]
    return folders or [random_patterns(options.data, options.venv)]


def random_patterns(data: Path, venv: Path) -> Path:
    """A folder of patterns that are drawn from the data once, and kept for later runs."""
    folder = BENCH / "results" / f"{data.stem}-{data.stat().st_size}" / "random"
    if not any(folder.glob("*.rq")):
        # The folder gets its name last, so that a run that was cut short leaves no part of a set to be reused.
        unfinished = folder.with_name("unfinished")
        shutil.rmtree(unfinished, ignore_errors=True)
        command: list[str | Path] = [sys.executable, BENCH / "patterns.py", data, unfinished, "--venv", venv]
        # Status 1 may mean only that small data has fewer patterns than were asked for.
        if subprocess.run(command, check=False).returncode not in (0, 1) or not any(unfinished.glob("*.rq")):
            raise BenchError(f"cannot draw random patterns from {data}")
        unfinished.replace(folder)
    return folder


def find_queries(folders: Sequence[Path]) -> list[Query]:
    """The queries in and under `folders`."""
    queries: dict[str, Query] = {}
    for folder in folders:
        # The smallest sets of WatDiv lead, as in its tables.
        files = sorted(folder.resolve().rglob("*.rq"), key=lambda file: (_rank(file.parent.name), file))
        if not files:
            raise BenchError(f"{folder} holds no .rq file")
        for file in files:
            name = f"{file.parent.name}/{file.stem}"
            if name in queries:
                raise BenchError(f"two queries are named {name}; the second is {file}")
            queries[name] = Query(name, file.read_text(encoding="utf-8").strip().removesuffix(";"))
    return list(queries.values())


WATDIV_SETS = ("basic", "unbound", "hard", "algebra")


def _rank(name: str) -> int:
    return WATDIV_SETS.index(name) if name in WATDIV_SETS else len(WATDIV_SETS)


def select(queries: Sequence[Query], sets: Sequence[str], patterns: Sequence[str]) -> list[Query]:
    """The queries in one of `sets` whose name or stem matches one of `patterns`. An empty list allows all."""
    present = {set_of(query.name) for query in queries}
    if missing := [name for name in sets if name not in present]:
        raise BenchError(f"there is no set named {missing[0]}; the sets are {', '.join(sorted(present))}")
    chosen = [
        query
        for query in queries
        if (not sets or set_of(query.name) in sets)
        and (not patterns or any(fnmatchcase(query.name, p) or fnmatchcase(query.name, f"*/{p}") for p in patterns))
    ]
    if not chosen:
        raise BenchError(f"no query matches {', '.join(patterns)}")
    return chosen


def find_beside(folders: Sequence[Path], name: str) -> Path | None:
    """The file `name` in one of `folders`, or up to two levels above it."""
    places = (place for folder in folders for place in (folder.resolve(), *folder.resolve().parents[:2]))
    return next((place / name for place in places if (place / name).is_file()), None)


def read_table(path: Path, columns: Sequence[str]) -> list[dict[str, str]]:
    """The rows of a TSV file whose header must have `columns`."""
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file, delimiter="\t")
        if missing := [column for column in columns if column not in (reader.fieldnames or ())]:
            raise BenchError(f"{path} has no column named {missing[0]}")
        return list(reader)
