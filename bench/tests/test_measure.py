"""The method and the driver, against a script that speaks the shell's protocol."""

import io
import sys
import tempfile
import unittest
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path
from time import sleep

from harness.answers import Status, digest
from harness.engines.base import Engine
from harness.engines.gsmat import Gsmat
from harness.measure import Method, measure
from harness.system import alarm
from harness.workload import Query

# Answers each query with its own text, unless that says to hang or to fail.
MOCK = """
import sys, time
for line in iter(sys.stdin.readline, ""):
    word, _, rest = line.strip().partition(" ")
    if word == ":echo":
        print(rest, flush=True)
    elif word == ":output":
        output = open(rest, "w")
    elif word == "hang":
        time.sleep(60)
    elif word == "fail":
        sys.exit("no such thing")
    elif word not in ("", ";"):
        print("?header", word, sep="\\n", file=output, flush=True)
"""


class Sleeper(Engine):
    """Sleeps for as long as the query says, in the measuring process itself."""

    title = "sleeper"

    def version(self) -> str:
        return "1"

    def load(self, data: Path) -> None:
        pass

    def answer(self, query: Query) -> bytes:
        with alarm(self.settings.limit, fatal=True):
            sleep(float(query.text))
        return b"?header\n"

    def time(self, query: Query) -> float:
        return 3


class Measuring(unittest.TestCase):
    def test_a_run_outlives_its_process_and_times_a_long_query_once(self) -> None:
        queries = [Query(f"set/{index}", text) for index, text in enumerate(("0", "60", "0"))]
        with redirect_stderr(io.StringIO()):
            run = measure(Sleeper, Path(), queries, Method(threads=1, limit=0.5))
        self.assertEqual([outcome.runs_ms for outcome in run.outcomes.values()], [[3000], [], [3000]])
        self.assertEqual(run.outcomes["set/1"].status, Status.OVER_LIMIT)

    def test_each_query_gets_its_outcome_whatever_came_before(self) -> None:
        queries = [Query(f"set/{text}", text) for text in ("hang", "fail", "wrong", "right", "unknown")]
        known = dict.fromkeys(("set/right", "set/wrong"), digest(b"right\n"))
        with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
            mock = Path(folder, "mock")
            mock.write_text(f"#!{sys.executable}{MOCK}")
            mock.chmod(0o755)
            run = measure(partial(Gsmat, binary=mock), mock, queries, Method(threads=1, limit=1, known=known))
        self.assertEqual(
            [(outcome.status, len(outcome.runs_ms)) for outcome in run.outcomes.values()],
            [(Status.OVER_LIMIT, 0), (Status.FAILED, 0), (Status.WRONG, 0), (Status.RIGHT, 5), (Status.UNCHECKED, 5)],
        )
        self.assertIn("no such thing", run.outcomes["set/fail"].message)
