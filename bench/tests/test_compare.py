"""The verdicts and the ratios of two binaries side by side."""

import unittest

from compare import NEW, OLD, faults_of, summary
from harness.answers import Digest
from harness.system import OverLimitError

RIGHT, WRONG = Digest(1, "a"), Digest(1, "b")


class Verdicts(unittest.TestCase):
    def test_a_known_answer_judges_both(self) -> None:
        self.assertEqual(faults_of({OLD: RIGHT, NEW: RIGHT}, RIGHT), [])
        self.assertEqual(len(faults_of({OLD: WRONG, NEW: WRONG}, RIGHT)), 2)

    def test_without_one_they_must_agree(self) -> None:
        self.assertEqual(faults_of({OLD: WRONG, NEW: WRONG}, None), [])
        self.assertRegex(faults_of({OLD: RIGHT, NEW: WRONG}, None)[0], "^new gives another answer")

    def test_no_answer_is_a_fault(self) -> None:
        self.assertRegex(faults_of({OLD: RIGHT, NEW: OverLimitError()}, RIGHT)[0], "^new has no answer")

    def test_a_set_has_the_ratio_of_its_geometric_means(self) -> None:
        page = summary({"a/1": {OLD: 1, NEW: 8}, "a/2": {OLD: 100, NEW: 50}, "b/1": {OLD: 2, NEW: 1}})
        self.assertRegex(page, r"\| a +\| +2 \| +10.0 \| +20.0 \| +2.00× \|")
        self.assertRegex(page, r"\| b +\| +1 \| +2.00 \| +1.00 \| +0.500× \|")
