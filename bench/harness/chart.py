"""Each query's time on each engine as an SVG dot chart: a panel for each set, on one logarithmic scale."""

from collections.abc import Iterator, Sequence
from html import escape
from math import ceil, floor, log10

from .results import DUCKDB, GSMAT, OXIGRAPH, VIRTUOSO, Section

WIDTH, LEFT, RIGHT, TOP = 920, 62, 14, 40
PLOT_HEIGHT, TITLE_HEIGHT, LABEL_HEIGHT = 150, 24, 88
# Okabe and Ito's colours, and a shape each, so that the engines differ without colour too.
MARKS = {
    GSMAT: ("#0072b2", "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0"),
    DUCKDB: ("#e69f00", "m-4-4h8v8h-8z"),
    VIRTUOSO: ("#009e73", "m0-5l5 9h-10z"),
    OXIGRAPH: ("#cc79a7", "m0-5l5 5l-5 5l-5-5z"),
}


def chart(section: Section) -> str:
    engines = [engine for engine in MARKS if engine in section.engines]
    took = [log10(ms) for engine in engines for query in section.queries if (ms := section.ms(engine, query))] or [0]
    decades = range(floor(min(took)), max(ceil(max(took)), floor(min(took)) + 1) + 1)
    panel_height = TITLE_HEIGHT + PLOT_HEIGHT + LABEL_HEIGHT
    height = TOP + panel_height * len(section.sets())
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}"'
        ' font-family="sans-serif" font-size="11" fill="#222">',
        f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>',
        _text(8, 22, f"{section.data}: time of each query, lower is better", 'font-size="13"'),
    ]
    for index, engine in enumerate(engines):
        x = WIDTH - 120 * (len(engines) - index)
        parts += [_mark(engine, x, 18), _text(x + 10, 22, section.engines[engine].title)]
    for index, (name, queries) in enumerate(section.sets().items()):
        top = TOP + index * panel_height + TITLE_HEIGHT
        parts += [_text(8, top - 12, name, 'font-size="13" font-weight="bold"')]
        parts += _panel(section, engines, queries, decades, top)
    return "\n".join([*parts, "</svg>\n"])


def _panel(section: Section, engines: Sequence[str], queries: Sequence[str], decades: range, top: int) -> Iterator[str]:
    def y_of(decade: float) -> float:
        return top + PLOT_HEIGHT * (decades[-1] - decade) / (len(decades) - 1)

    for decade in decades:
        yield f'<path d="M{LEFT} {y_of(decade):.1f}H{WIDTH - RIGHT}" stroke="#e4e4e4"/>'
        yield _text(LEFT - 6, y_of(decade) + 4, _duration(decade), 'text-anchor="end"')
    for index, query in enumerate(queries):
        x = LEFT + (WIDTH - LEFT - RIGHT) * (index + 0.5) / len(queries)
        heights = {engine: y_of(log10(ms)) for engine in engines if (ms := section.ms(engine, query))}
        if heights:
            yield f'<path d="M{x:.1f} {min(heights.values()):.1f}V{max(heights.values()):.1f}" stroke="#bbb"/>'
        yield from (_mark(engine, x, y) for engine, y in reversed(heights.items()))
        y = top + PLOT_HEIGHT + 11
        slanted = f'font-size="9" text-anchor="end" transform="rotate(-55 {x:.1f} {y})"'
        yield _text(x, y, query.partition("/")[2], slanted)


def _duration(decade: int) -> str:
    """Ten to the power `decade` milliseconds."""
    if decade < 0:
        return f"{10 ** (decade + 3)} µs"
    return f"{10**decade} ms" if decade < 3 else f"{10 ** (decade - 3)} s"


def _mark(engine: str, x: float, y: float) -> str:
    colour, outline = MARKS[engine]
    return f'<path d="M{x:.1f} {y:.1f}{outline}" fill="{colour}"/>'


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(text)}</text>'
