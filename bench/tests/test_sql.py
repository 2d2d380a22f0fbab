"""The translation of patterns, run on SQLite."""

import sqlite3
import unittest
from contextlib import closing

from harness import sql

PREFIXES = "PREFIX : <http://e/#> PREFIX x: <http://www.w3.org/2001/XMLSchema#>\n"
TABLES = {"<http://e/#next>": "next", sql.RDF_TYPE: "kind"}
IDS = {"<http://e/#one>": 1, '"a . b"@en': 8, '"9"^^<http://www.w3.org/2001/XMLSchema#integer>': 9}
DATA = """
CREATE TABLE next (s, o); INSERT INTO next VALUES (1, 2), (2, 3), (3, 1), (3, 3);
CREATE TABLE kind (s, o); INSERT INTO kind VALUES (1, 8), (1, 9), (2, 9);
CREATE TABLE absent (s, o);
"""


def rows(query: str) -> list[tuple[int, ...]]:
    join = sql.to_sql(sql.parse(PREFIXES + query), lambda p: TABLES.get(p, "absent"), lambda term: IDS.get(term, 0))
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(DATA)
        return sorted(database.execute(join))


class Translation(unittest.TestCase):
    def test_patterns_give_their_rows(self) -> None:
        cases = {
            "SELECT ?c ?b WHERE { :one :next ?b. ?b :next ?c }": [(3, 2)],
            "select * { ?a :next $a . } # a loop }": [(3,)],
            "SELECT ?a { ?a :next ?b }": [(1,), (2,), (3,), (3,)],
            "SELECT DISTINCT ?a { ?a :next ?b }": [(1,), (2,), (3,)],
            "SELECT (COUNT(*) AS ?n) { ?a :next ?b . ?b :next ?c . ?c :next ?a }": [(4,)],
            'SELECT ?b { ?a :next ?b ; a 9, "a . b"@en }': [(2,)],
            'SELECT ?a { ?a a "9"^^x:integer }': [(1,), (2,)],
            "SELECT ?a { ?a :next :unknown }": [],
            "SELECT ?a { ?a :unknown ?b }": [],
        }
        for query, expected in cases.items():
            with self.subTest(query):
                self.assertEqual(rows(query), expected)

    def test_the_rest_of_sparql_is_refused(self) -> None:
        for query in (
            "SELECT ?a { ?a :next ?b } LIMIT 1",
            "SELECT ?a { ?a :next ?b FILTER(?a = ?b) }",
            "SELECT ?a { ?a :next ?b OPTIONAL { ?b a ?c } }",
            "SELECT ?a { ?a :next ?b } VALUES ?a { :one }",
            "SELECT ?a { ?a :next+ ?b }",
            "SELECT ?a { ?a ?p ?b }",
            "SELECT ?a { ?a a 1.5 }",
            "SELECT ?z { ?a :next ?b }",
            "SELECT (COUNT(DISTINCT ?a) AS ?n) { ?a :next ?b }",
            "ASK { ?a :next ?b }",
        ):
            with self.subTest(query):
                self.assertFalse(sql.is_pattern(PREFIXES + query))
