"""gsmat-shell against itself. A shared machine drifts by more than these ratios differ, so the runs take turns."""

import math
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median

from .engines.base import Settings
from .engines.gsmat import Gsmat, Shell
from .ratios import LONG_MS
from .results import Turns
from .system import note
from .workload import Query

ROUNDS = 9
# The gain of two threads is reported for each long query alone, so it needs more rounds than a mean of many.
LONG_ROUNDS = 31


def take_turns(
    binary: Path, data: Path, larger: Path | None, queries: Sequence[Query], on_larger: Sequence[Query], threads: int
) -> dict[str, Turns]:
    """The queries are known to end in time."""
    note(f"gsmat-shell in turns with itself; queries to run: {len(queries)}")
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gsmat-bench-")))

        def start(file: Path, threads: int) -> Shell:
            engine = stack.enter_context(closing(Gsmat(Settings(threads, math.inf, scratch), binary)))
            engine.load(file)
            return engine.shell

        usual, single, neighbour = start(data, threads), start(data, 1), start(data, 1)
        large = start(larger, threads) if larger else None
        return {
            query.name: _turns(f"{query.text}\n;", usual, single, neighbour, large if query in on_larger else None)
            for query in queries
        }


def _turns(text: str, usual: Shell, single: Shell, neighbour: Shell, large: Shell | None) -> Turns:
    def warm(shell: Shell) -> float:
        shell.send(text)
        return shell.send(text)[0] * 1000

    def side_by_side() -> float:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(warm, neighbour)
            return (warm(single) + other.result()) / 2

    timers: dict[str, Callable[[], float]] = {"ms": lambda: warm(usual), "one_thread_ms": lambda: warm(single)}
    warm(usual)
    if warm(single) > LONG_MS / 2:
        timers["side_by_side_ms"] = side_by_side
    if large:
        timers["larger_ms"] = lambda: warm(large)
    runs: dict[str, list[float]] = {name: [] for name in timers}
    for number in range(LONG_ROUNDS if "side_by_side_ms" in timers else ROUNDS):
        if number == ROUNDS:
            timers.pop("larger_ms", None)
        # Each has its share of following each other.
        for name in reversed(timers) if number % 2 else timers:
            runs[name].append(timers[name]())
    return Turns(**{name: median(times) for name, times in runs.items()})
