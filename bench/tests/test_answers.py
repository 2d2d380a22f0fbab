"""Digests, the spelling of terms, and verdicts."""

import hashlib
import json
import unittest

from harness.answers import XSD, Digest, Status, digest, digest_answer, judge, tsv_term
from harness.engines.virtuoso import json_to_tsv

A, B = Digest(1, "a"), Digest(1, "b")


class Digests(unittest.TestCase):
    def test_is_the_hash_of_the_sorted_lines(self) -> None:
        self.assertEqual(digest(b"b\na\tc\na\n"), Digest(3, hashlib.sha256(b"a\na\tc\nb\n").hexdigest()))
        self.assertEqual(digest(b""), Digest(0, hashlib.sha256(b"").hexdigest()))

    def test_repeated_and_unbound_rows_count(self) -> None:
        self.assertEqual(digest(b"a\na\n\n").rows, 3)

    def test_only_labels_of_blank_nodes_are_ignored(self) -> None:
        self.assertEqual(digest(b"_:a\t_:b\n"), digest(b"_:x1\t_:x2\n"))
        self.assertNotEqual(digest(b'"_:a"\n'), digest(b'"_:b"\n'))

    def test_the_order_of_columns_is_free_only_under_a_star(self) -> None:
        answers = b"?s\t?o\n1\t2\n", b"?o\t?s\n2\t1\n"
        for query, distinct in (("SELECT * {}", 1), ("SELECT ?s ?o { SELECT * {} }", 2)):
            self.assertEqual(len({digest_answer(tsv, query) for tsv in answers}), distinct)

    def test_the_two_answers_of_ask_differ(self) -> None:
        self.assertNotEqual(digest_answer(b"true\n", "ASK {}"), digest_answer(b"false", "ASK {}"))

    def test_terms_are_spelled_as_in_tsv(self) -> None:
        cases = {
            f'"5"^^<{XSD}integer>': "5",
            f'"5"^^<{XSD}int>': f'"5"^^<{XSD}int>',
            f'"5"^^<{XSD}double>': f'"5"^^<{XSD}double>',
            f'"a"^^<{XSD}string>': '"a"',
            r'"\u00e9\u0009\"\\n"@EN-gb': r'"é\t\"\\n"@en-gb',
            r"<http://e/\U000000e9>": "<http://e/é>",
        }
        self.assertEqual({term: tsv_term(term) for term in cases}, cases)

    def test_json_results_become_tsv(self) -> None:
        row = {
            "n": {"type": "typed-literal", "datatype": f"{XSD}integer", "value": "7"},
            "s": {"type": "uri", "value": "http://e/s"},
        }
        document = {"head": {"vars": ["s", "unbound", "n"]}, "results": {"bindings": [row]}}
        self.assertEqual(json_to_tsv(json.dumps(document).encode()), b"?s\t?unbound\t?n\n<http://e/s>\t\t7\n")


class Verdicts(unittest.TestCase):
    def test_a_known_answer_beats_a_majority(self) -> None:
        verdicts = judge({"gsmat": A, "duckdb": A, "oxigraph": B}, known=B)
        self.assertEqual(list(verdicts.values()), [Status.WRONG, Status.WRONG, Status.RIGHT])

    def test_a_majority_is_of_independent_engines(self) -> None:
        verdicts = judge({"gsmat": A, "gsmat-1": A, "gsmat-gpu": A, "duckdb": B, "oxigraph": B}, None)
        self.assertEqual(list(verdicts.values()), [Status.WRONG] * 3 + [Status.RIGHT] * 2)

    def test_variants_do_not_vouch_for_one_another(self) -> None:
        self.assertEqual(set(judge({"gsmat": A, "gsmat-paper": A}, None).values()), {Status.UNCHECKED})

    def test_a_tie_gives_neither_a_time(self) -> None:
        self.assertEqual(set(judge({"gsmat": A, "duckdb": B}, None).values()), {Status.DISPUTED})
