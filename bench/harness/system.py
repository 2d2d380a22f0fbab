"""What the benchmark needs of the operating system: an environment, child processes, alarms and memory figures."""

import ctypes
import os
import pickle
import platform
import re
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn, TypeVar

T = TypeVar("T")

BENCH = Path(__file__).resolve().parent.parent
PROJECT = BENCH.parent
DEFAULT_ENVIRONMENT = BENCH / ".venv"
PR_SET_PDEATHSIG = 1


class BenchError(Exception):
    """A failure whose message is all that the user needs."""


class OverLimitError(BenchError):
    """A run went past its time limit."""


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run_main(main: Callable[[], int]) -> NoReturn:
    """Runs a command so that a signal unwinds it, which stops every server that it started."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        sys.exit(main())
    except (BenchError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def enter_environment(folder: Path, packages: Sequence[str]) -> None:
    """Restarts this command in the virtual environment `folder`, making it and installing `packages` as needed."""
    if not packages or Path(sys.prefix).resolve() == folder.resolve():
        return
    python = folder.absolute() / "bin" / "python"
    if not python.exists() and subprocess.run([sys.executable, "-m", "venv", folder], check=False).returncode:
        raise BenchError(f"cannot make a virtual environment in {folder}")
    for package in packages:
        if subprocess.run([python, "-c", f"import {package}"], capture_output=True, check=False).returncode:
            note(f"installing {package} into {folder}")
            # A package that fails to install is a peer that is reported as missing.
            subprocess.run([python, "-m", "pip", "install", "--quiet", package], stdout=sys.stderr, check=False)
    os.execv(python, [str(python), *sys.argv])


def die_with_parent(number: int = signal.SIGKILL) -> None:
    """Has Linux signal the calling process when its parent ends, even if that is by SIGKILL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(number))


def in_child(work: Callable[[], T]) -> T:
    """Runs `work` in a forked process, which gets SIGTERM if this one gives up or dies."""
    reader, writer = os.pipe()
    child = os.fork()
    if child == 0:
        os.close(reader)
        die_with_parent(signal.SIGTERM)
        _serve(work, writer)
    os.close(writer)
    try:
        with os.fdopen(reader, "rb") as pipe:
            reply = pipe.read()
    except BaseException:
        os.kill(child, signal.SIGTERM)
        raise
    finally:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == -signal.SIGALRM:
        raise OverLimitError
    if status != 0:
        raise BenchError(f"its process ended with status {status}")
    outcome: T | BenchError = pickle.loads(reply)
    if isinstance(outcome, BenchError):
        raise outcome
    return outcome


def _serve(work: Callable[[], object], writer: int) -> NoReturn:
    status = 1
    try:
        # Ctrl-C reaches the whole process group. The parent alone acts on it, so that clean-up is not cut short.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            outcome = work()
        except BenchError as error:
            outcome = error
        with os.fdopen(writer, "wb") as pipe:
            pickle.dump(outcome, pipe)
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


@contextmanager
def alarm(seconds: float, *, fatal: bool = False) -> Iterator[None]:
    """Raises `OverLimitError` after `seconds`, or if `fatal` ends the process. It costs the timed code nothing."""

    def expire(*_: object) -> None:
        raise OverLimitError

    signal.signal(signal.SIGALRM, signal.SIG_DFL if fatal else expire)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@dataclass(frozen=True)
class Memory:
    """A process's resident set in bytes, now and at its largest. Both are 0 where there is no /proc."""

    resident: int
    peak: int


def memory(pid: int) -> Memory:
    sizes = [_proc_field(f"{pid}/status", name) or "0" for name in ("VmRSS", "VmHWM")]
    return Memory(*(int(size.split()[0]) * 1024 for size in sizes))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def hardware() -> str:
    processor = _proc_field("cpuinfo", "model name") or platform.processor()
    gibibytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{processor} ({platform.machine()}), {cores()} cores, {gibibytes:.0f} GiB, {platform.system()}"


def _proc_field(file: str, name: str) -> str | None:
    path = Path("/proc", file)
    found = re.search(rf"^{name}\s*:\s*(.+)$", path.read_text(), re.MULTILINE) if path.exists() else None
    return found[1] if found else None
