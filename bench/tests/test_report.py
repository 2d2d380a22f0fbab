"""From times to the report, and the choice of what to run."""

import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from harness.answers import Digest, Status
from harness.chart import chart
from harness.guide import worth_running
from harness.markdown import END, START, replace_generated
from harness.ratios import speed_ups
from harness.report import report
from harness.results import PEERS, EngineRun, Outcome, Plan, Results, Section, Turns
from harness.workload import Query

NAMES = ("basic/C1", "basic/<a|b>")


def results(times: dict[str, tuple[float | Status, ...]], *turns: Turns) -> Results:
    def outcome(time: float | Status) -> Outcome:
        if isinstance(time, Status):
            return Outcome(time, [0.001])
        return Outcome(Status.RIGHT, [time], Digest(1, "a"), Plan(1, 2, 2, 0))

    engines = {
        engine: EngineRun(engine, outcomes=dict(zip(NAMES, map(outcome, row), strict=True)))
        for engine, row in times.items()
    }
    section = Section("data.nt", 1, dict.fromkeys(NAMES, ""), engines)
    return Results("run.py", "a machine", 2, section, turns=dict(zip(NAMES, turns, strict=False)))


class Ratios(unittest.TestCase):
    def test_a_speed_up_is_a_geometric_mean(self) -> None:
        page = report(results({"gsmat": (1, 1), "duckdb": (4, 100)}), "chart.svg")
        self.assertRegex(page, r"\| basic +\| +2 \| +1.00 \| +20.0, 20.0× \|")

    def test_a_query_without_a_time_enters_no_ratio(self) -> None:
        for status in (Status.WRONG, Status.DISPUTED, Status.OVER_LIMIT, Status.FAILED):
            section = results({"gsmat": (1, status), "duckdb": (100, 100)}).main
            self.assertEqual(speed_ups(section, PEERS, NAMES), {NAMES[0]: 100})

    def test_the_fastest_peer_is_the_fastest_that_is_right(self) -> None:
        section = results({"gsmat": (1, 1), "duckdb": (9, 9), "oxigraph": (0.5, Status.WRONG)}).main
        self.assertEqual(speed_ups(section, PEERS, NAMES), {NAMES[0]: 0.5, NAMES[1]: 9})


class Output(unittest.TestCase):
    RESULTS = results({"gsmat": (1, 2), "duckdb": (Status.WRONG, 50)}, Turns(20, 30, 50))

    def test_names_stay_text_and_a_wrong_answer_shows_no_time(self) -> None:
        page = report(self.RESULTS, "chart.svg")
        self.assertRegex(page, r"\| C1 +\| +1 \| +1.00 \| +wrong \| +- \|")
        self.assertIn(r"| \<a\|b> |", page)
        self.assertIn("<a|b>", list(ElementTree.fromstring(chart(self.RESULTS.main)).itertext()))

    def test_the_gain_of_threads_stands_beside_that_of_processes(self) -> None:
        self.assertRegex(report(self.RESULTS, "chart.svg"), r"basic/C1 +\| +30.0 \| +20.0 \| +1.50× \| +1.20× \|")

    def test_results_load_as_they_were_saved(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            self.RESULTS.save(Path(folder, "results.json"))
            self.assertEqual(Results.load(Path(folder, "results.json")), self.RESULTS)

    def test_only_the_generated_part_is_rewritten(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder, "page.md")
            page.write_text(f"above\n{START}old{END}\nbelow")
            replace_generated(page, "new")
            self.assertEqual(page.read_text(), f"above\n{START}\n\nnew\n\n{END}\nbelow")


class Choice(unittest.TestCase):
    def test_a_peer_runs_where_it_is_the_baseline_or_a_contender(self) -> None:
        def chosen(earlier: dict[str, dict[str, float]]) -> list[str]:
            query = Query("basic/C1", "SELECT * { ?s <p> ?o }")
            return [peer for peer in PEERS if worth_running(peer, query, earlier, PEERS)]

        self.assertEqual(
            chosen({"basic/C1": {"duckdb": 900, "virtuoso": 401, "oxigraph": 200}}), ["duckdb", "oxigraph"]
        )
        self.assertEqual(chosen({"basic/C1": {"duckdb": 1, "virtuoso": 99, "oxigraph": 101}}), ["duckdb", "virtuoso"])
        self.assertEqual(chosen({"basic/C2": {"oxigraph": 1}}), ["duckdb"])
        self.assertEqual(chosen({}), list(PEERS))
