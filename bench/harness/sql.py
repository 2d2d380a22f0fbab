"""Basic graph patterns as SQL over one table of `(s, o)` integers for each predicate."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from .answers import XSD
from .system import BenchError

Triple = tuple[str, str, str]

RDF_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
IRI = r"<[^<>\s]*>"
PREFIXED = r"(?:[A-Za-z][\w-]*)?:(?:[\w.-]*[\w-])?"
TOKEN = re.compile(rf'#[^\n]*|{IRI}|"(?:[^"\\\n]|\\.)*"(?:@[\w-]+|\^\^(?:{IRI}|{PREFIXED}))?|[?$]\w+|{PREFIXED}|\w+|\S')
# Matched against the tokens joined by newlines, which no token holds.
SELECT = re.compile(
    r"SELECT\n(?P<distinct>DISTINCT\n)?"
    r"(?:(?P<count>\(\nCOUNT\n\(\n\*\n\)\nAS\n[?$]\w+\n\)\n)|\*\n|(?P<columns>(?:[?$]\w+\n)+))"
    r"(?:WHERE\n)?\{\n(?P<body>.*)\n\}",
    re.IGNORECASE | re.DOTALL,
)


class NotAPatternError(BenchError):
    """The query is more than a basic graph pattern with constant predicates."""


@dataclass(frozen=True)
class Pattern:
    """A query over triples whose terms are `?variables` or spelled as in N-Triples. A count has no columns."""

    triples: Sequence[Triple]
    columns: Sequence[str]
    distinct: bool = False


def variables(triples: Sequence[Triple]) -> list[str]:
    return list(dict.fromkeys(term for triple in triples for term in triple if term.startswith("?")))


def parse(text: str) -> Pattern:
    tokens = [token for token in TOKEN.findall(text) if not token.startswith("#")]
    prefixes = {}
    while len(tokens) > 2 and tokens[0].upper() == "PREFIX":
        prefixes[tokens[1].removesuffix(":")] = tokens[2][1:-1]
        del tokens[:3]
    select = SELECT.fullmatch("\n".join(tokens))
    if not select:
        raise NotAPatternError("not a plain SELECT")
    triples = list(_triples(select["body"].split("\n"), prefixes))
    bound = variables(triples)
    columns = [] if select["count"] else (select["columns"] or "").replace("$", "?").split() or bound
    if not bound or not set(columns) <= set(bound):
        raise NotAPatternError("a column that no triple binds")
    return Pattern(triples, columns, bool(select["distinct"]))


def _triples(tokens: Sequence[str], prefixes: dict[str, str]) -> Iterator[Triple]:
    kept_after = {".": 0, ";": 1, ",": 2}
    terms: list[str] = []
    for token in tokens if tokens[-1] == "." else (*tokens, "."):
        if token not in kept_after:
            terms.append(_term(token, prefixes))
            continue
        if len(terms) != 3 or not terms[1].startswith("<"):
            raise NotAPatternError("not a triple with a constant predicate")
        yield terms[0], terms[1], terms[2]
        del terms[kept_after[token] :]


def _term(token: str, prefixes: dict[str, str]) -> str:
    if re.fullmatch(r"[?$]\w+", token):
        return f"?{token[1:]}"
    if re.fullmatch(IRI, token):
        return token
    if token == "a":
        return RDF_TYPE
    if re.fullmatch(r"[0-9]+", token):
        return f'"{token}"^^<{XSD}integer>'
    if token.startswith('"') and len(token) > 1:
        value, _, suffix = token.rpartition('"')
        return f'{value}"^^{_term(suffix[2:], prefixes)}' if suffix.startswith("^^") else token
    prefix, colon, local = token.partition(":")
    if colon and prefix in prefixes:
        return f"<{prefixes[prefix]}{local}>"
    raise NotAPatternError(f"no translation for {token}")


def to_sql(pattern: Pattern, table_of: Callable[[str], str], id_of: Callable[[str], int]) -> str:
    """The join, with constants as ids and ids in its columns `c0`, `c1` and so on."""
    tables, conditions = [], []
    first_use: dict[str, str] = {}
    for index, (subject, predicate, object_) in enumerate(pattern.triples):
        tables.append(f"{table_of(predicate)} t{index}")
        for term, column in ((subject, f"t{index}.s"), (object_, f"t{index}.o")):
            if not term.startswith("?"):
                conditions.append(f"{column} = {id_of(term)}")
            elif first_use.setdefault(term, column) != column:
                conditions.append(f"{column} = {first_use[term]}")
    columns = ", ".join(f"{first_use[name]} AS c{index}" for index, name in enumerate(pattern.columns)) or "count(*)"
    where = f" WHERE {' AND '.join(conditions)}" if conditions else ""
    return f"SELECT {'DISTINCT ' if pattern.distinct else ''}{columns} FROM {', '.join(tables)}{where}"


def is_pattern(text: str) -> bool:
    try:
        parse(text)
    except NotAPatternError:
        return False
    return True


def quote(text: object) -> str:
    """`text` as an SQL string."""
    return "'" + str(text).replace("'", "''") + "'"
