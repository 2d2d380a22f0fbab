"""Answers in a form that engines can be compared in, and the verdict on each."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from .workload import read_table

XSD = "http://www.w3.org/2001/XMLSchema#"
# The literals that TSV writes bare, by datatype.
BARE = {
    f"{XSD}integer": re.compile(r"[+-]?[0-9]+"),
    f"{XSD}decimal": re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    f"{XSD}double": re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+"),
    f"{XSD}boolean": re.compile(r"true|false"),
}
TSV_ESCAPES = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r", '"': r"\"", "\\": r"\\"})
NTRIPLES_ESCAPES = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}
ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))")
LITERAL = re.compile(r'"(.*)"(?:@([\w-]+)|\^\^<(.*)>)?', re.DOTALL)
SELECT = re.compile(r"\bSELECT\s*(DISTINCT|REDUCED)?\s*((?P<star>\*)|[?$(])", re.IGNORECASE)
BLANK_NODE = re.compile(rb"(?<![^\t\n])_:[^\t\n]+")


@dataclass(frozen=True)
class Digest:
    """An answer's number of rows, and the SHA-256 of its TSV lines without the header, sorted by byte."""

    rows: int
    sha256: str


class Status(StrEnum):
    """What became of one query on one engine. Only the time of a `RIGHT` answer counts."""

    RIGHT = "right"
    UNCHECKED = "unchecked"
    DISPUTED = "disputed"
    WRONG = "wrong"
    OVER_LIMIT = "over the limit"
    FAILED = "failed"


def digest(body: bytes) -> Digest:
    """Digests TSV lines that have no header. Each engine labels blank nodes its own way, so labels are left out."""
    if b"_:" in body:
        body = BLANK_NODE.sub(b"_:", body)
    lines = body.split(b"\n")
    if not lines[-1]:
        lines.pop()
    lines.sort()
    return Digest(len(lines), hashlib.sha256(b"\n".join([*lines, b""])).hexdigest())


def digest_answer(tsv: bytes, query: str) -> Digest:
    """Digests a whole answer. `SELECT *` leaves the order of columns to the engine, so there they go by name."""
    header, _, body = tsv.partition(b"\n")
    if header in (b"true", b"false"):
        return digest(header)
    select = SELECT.search(query)
    if select and select["star"]:
        order = [index for _, index in sorted((name, index) for index, name in enumerate(header.split(b"\t")))]
        rows = (line.split(b"\t") for line in body.splitlines())
        body = b"".join(b"\t".join(row[index] for index in order if index < len(row)) + b"\n" for row in rows)
    return digest(body)


def tsv_literal(value: str, language: str | None, datatype: str | None) -> str:
    if datatype in BARE and BARE[datatype].fullmatch(value):
        return value
    quoted = f'"{value.translate(TSV_ESCAPES)}"'
    if language:
        return f"{quoted}@{language.lower()}"
    return quoted if datatype in (None, f"{XSD}string") else f"{quoted}^^<{datatype}>"


def tsv_term(term: str) -> str:
    """Respells a term of N-Triples as TSV has it."""
    literal = LITERAL.fullmatch(term)
    return tsv_literal(_unescape(literal[1]), literal[2], literal[3]) if literal else _unescape(term)


def _unescape(text: str) -> str:
    return ESCAPE.sub(lambda m: NTRIPLES_ESCAPES.get(m[3], m[3]) if m[3] else chr(int(m[1] or m[2], 16)), text)


def read_known(path: Path, data: str) -> dict[str, Digest]:
    """The answers that a table holds for the data file whose stem is `data`."""
    rows = read_table(path, ("data", "query", "rows", "sha256"))
    return {row["query"]: Digest(int(row["rows"]), row["sha256"]) for row in rows if row["data"] == data}


def family(engine: str) -> str:
    """The variants of gsmat-shell share their code, so they cannot vouch for one another."""
    return engine.partition("-")[0]


def judge(answers: Mapping[str, Digest], known: Digest | None) -> dict[str, Status]:
    """Judges each engine's answer by the known one, or else by the one that most independent engines give."""
    if known is None:
        backers: defaultdict[Digest, set[str]] = defaultdict(set)
        for engine, answer in answers.items():
            backers[answer].add(family(engine))
        most = max(map(len, backers.values()), default=0)
        leaders = [answer for answer, families in backers.items() if len(families) == most]
        if most < 2 or len(leaders) > 1:
            return dict.fromkeys(answers, Status.DISPUTED if len(backers) > 1 else Status.UNCHECKED)
        known = leaders[0]
    return {engine: Status.RIGHT if answer == known else Status.WRONG for engine, answer in answers.items()}
