"""Tables and numbers as Markdown, and the generated part of a page."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from .system import BenchError

START, END = "<!-- generated: start -->", "<!-- generated: end -->"
NONE = "-"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """Padded, so that it also reads well on a terminal. The columns after `text_columns` are aligned right."""
    lines = [[re.sub(r"([\\|<`*])", r"\\\1", " ".join(cell.split())) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * (width - 1) + ("-" if i < text_columns else ":") for i, width in enumerate(widths)])
    padded = (
        (cell.ljust(widths[i]) if i < text_columns else cell.rjust(widths[i]) for i, cell in enumerate(line))
        for line in lines
    )
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def number(value: float | None, unit: str = "") -> str:
    """Three significant digits, and more only before the point."""
    if value is None:
        return NONE
    return (f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}") + unit


def times(ratio: float | None) -> str:
    return number(ratio, "×")


def size(count: int) -> str:
    if not count:
        return NONE
    return number(count / 1e9, " GB") if count >= 1e9 else number(count / 1e6, " MB")


def replace_generated(path: Path, text: str) -> None:
    """Puts `text` between the page's two markers."""
    before, _, rest = path.read_text(encoding="utf-8").partition(START)
    _, found, after = rest.partition(END)
    if not found:
        raise BenchError(f"{path} lacks the lines {START} and {END}")
    path.write_text(f"{before}{START}\n\n{text.strip()}\n\n{END}{after}", encoding="utf-8")
