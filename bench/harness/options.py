"""The command line of `run.py`, and the parts of it that other commands share."""

import argparse
import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from .results import PEERS, VARIANTS
from .system import BENCH, DEFAULT_ENVIRONMENT, PROJECT, cores

ENGINES = (*VARIANTS, *PEERS)
# These say where things are on one machine, and have no bearing on the figures.
LOCAL_OPTIONS = ("--venv", "--shell", "--output")


def add_workload(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the data and the queries (random patterns, if none are given)").add_argument
    add("data", type=existing, nargs="?", help="an N-Triples file")
    add("folders", type=existing, nargs="*", help="folders of .rq files; each folder is a set")
    add("--watdiv", type=existing, metavar="FOLDER", help="adds the sets in FOLDER/queries")
    add("--sets", type=_names, default=(), metavar="LIST", help="only these sets")
    add("--queries", type=_names, default=(), metavar="LIST", help="only these, such as C3,hard/IL-*")
    add("--answers", type=existing, metavar="FILE", help="the right answers (answers.tsv beside the folders)")
    add(
        "--venv", type=Path, default=DEFAULT_ENVIRONMENT, metavar="FOLDER", help="for DuckDB and Oxigraph (bench/.venv)"
    )


def parse_options(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    add_workload(parser)

    add = parser.add_argument_group("what to run (lists are separated by commas)").add_argument
    add("--engines", type=_engines, default=ENGINES, metavar="LIST", help=f"of {', '.join(ENGINES)} (all)")
    add("--every-query", action="store_true", help="run peers also where peers.tsv shows them far behind")
    add("--larger", type=existing, metavar="FILE", help="a second data file, for gsmat-shell alone")

    add = parser.add_argument_group("how").add_argument
    add("--threads", type=count, default=cores(), metavar="N", help="for every engine (%(default)s)")
    add("--runs", type=count, default=5, metavar="N", help="timed runs of a query (%(default)s)")
    add("--timeout", type=seconds, default=30, metavar="SECONDS", help="the limit of one run (%(default)s)")
    add("--slow-timeout", type=seconds, default=2, metavar="SECONDS", help="that of gsmat-paper and gsmat-gpu (2)")
    add("--guide", type=existing, action="append", default=[], metavar="FILE", help="earlier peer times: JSON or TSV")
    add("--shell", type=existing, metavar="FILE", help="the gsmat-shell to measure (built with cargo)")

    add = parser.add_argument_group("output").add_argument
    add("--output", type=Path, default=BENCH / "results", metavar="FOLDER", help="for the results (bench/results)")
    add("--write-docs", action="store_true", help="rewrite the figures and the chart of docs/benchmark.md")
    add("--report", type=existing, metavar="FILE", help="run nothing, and report on this results.json")

    options = parser.parse_args()
    if not options.report and not options.data:
        parser.error("give a data file")
    if options.report and (options.data or options.guide):
        parser.error("--report takes no data, queries or --guide")
    if options.guide and options.write_docs:
        parser.error("--write-docs takes no --guide: only a ratio from one run counts")
    return options


def command_for_docs(arguments: Sequence[str]) -> str:
    """The command as another machine would run it: a path from the root keeps only its last part."""
    words = ["python3", os.path.relpath(arguments[0], PROJECT)]
    rest = (part for word in arguments[1:] for part in (word.split("=", 1) if word.startswith("--") else [word]))
    for word in rest:
        if word in LOCAL_OPTIONS:
            next(rest)
        else:
            words.append(Path(word).name if Path(word).is_absolute() else word)
    return shlex.join(words)


def _names(text: str) -> list[str]:
    return text.split(",")


def _engines(text: str) -> list[str]:
    if unknown := [name for name in _names(text) if name not in ENGINES]:
        raise argparse.ArgumentTypeError(f"no engine is named {unknown[0]!r}; there are {', '.join(ENGINES)}")
    return [name for name in ENGINES if name in _names(text)]


def existing(text: str) -> Path:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return Path(text)


def count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def seconds(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal() or float(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
    return float(text)
