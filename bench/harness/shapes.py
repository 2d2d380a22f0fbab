"""Random walks over the data that become graph patterns, and the sizes of their answers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from .engines.duck import DuckDb
from .sql import Pattern, Triple
from .system import BenchError

STAR, CHAIN, SNOWFLAKE, CYCLE = SHAPES = ("star", "chain", "snowflake", "cycle")
# A cycle is counted by running it, which is tried only where it has at most this many rows before it is closed.
OPEN_CYCLE_ROWS = 20_000_000
LONGEST_CYCLE = 6


@dataclass(frozen=True)
class Link:
    """A triple as seen from one of its ends."""

    predicate: int
    outgoing: bool
    other: int


class Graph:
    """The data in DuckDB, with each node's links at hand."""

    def __init__(self, database: DuckDb) -> None:
        if not database.tables:
            raise BenchError("the data holds no triples")
        self._database = database
        self.predicates = list(database.tables)
        self._tables = list(database.tables.values())
        both_ways = " UNION ALL ".join(
            f"SELECT s AS node, {index} AS p, true AS outgoing, o AS other FROM {table}"
            f" UNION ALL SELECT o, {index}, false, s FROM {table}"
            for index, table in enumerate(self._tables)
        )
        database.fetch(f"SET max_expression_depth = 1000000; CREATE TABLE links AS FROM ({both_ways}) ORDER BY node")

    def term(self, node: int) -> str:
        return str(self._database.fetch(f"SELECT term FROM terms WHERE id = {node}")[0][0])

    def start(self, random: Random) -> int:
        """A subject of a random predicate, so that rare kinds of node get their turn."""
        table, salt = random.choice(self._tables), random.getrandbits(30)
        return int(self._database.fetch(f"SELECT arg_min(s, hash(s, {salt})) FROM {table}")[0][0])

    def links(self, node: int, random: Random) -> list[Link]:
        """One random link of each predicate and direction, but none into a literal from elsewhere."""
        if self.term(node).startswith('"'):
            return []
        rows = self._database.fetch(
            f"SELECT p, outgoing, arg_min(other, hash(other, p, {random.getrandbits(30)})) FROM links"
            f" WHERE node = {node} GROUP BY ALL ORDER BY ALL"
        )
        return [Link(*row) for row in rows]

    def bridge(self, first: int, last: int, avoid: Sequence[int], random: Random) -> tuple[Link, Link] | None:
        """Links from `first` and from `last` to a node that they share."""
        rows = self._database.fetch(
            f"SELECT a.p, a.outgoing, b.p, b.outgoing, arg_min(other, hash(other, {random.getrandbits(30)}))"
            f" FROM links a JOIN links b USING (other) WHERE a.node = {first} AND b.node = {last}"
            f" AND other NOT IN ({', '.join(map(str, avoid))}) GROUP BY ALL ORDER BY ALL"
        )
        if not rows:
            return None
        row = random.choice(rows)
        return Link(row[0], row[1], row[4]), Link(row[2], row[3], row[4])

    def count(self, triples: Sequence[Triple], most: int) -> int | None:
        """The rows of a connected pattern, or None where they may be more than `most`."""
        tree = spanning_tree(triples)
        rows = int(self._database.fetch(f"SELECT sum(n) FROM ({self._weights(tree[0][0], tree)})")[0][0])
        if len(tree) < len(triples) and rows <= OPEN_CYCLE_ROWS:
            rows = self._database.fetch(self._database.translate(Pattern(triples, [])))[0][0]
        return rows if rows <= most else None

    def _weights(self, node: str, tree: Sequence[Triple]) -> str:
        """SQL for the number `n` of matches of `tree` with each value `v` of `node`. It lists no match."""
        branches = []
        for triple in (triple for triple in tree if node in (triple[0], triple[2])):
            near, far, other = ("s", "o", triple[2]) if triple[0] == node else ("o", "s", triple[0])
            below = self._weights(other, [rest for rest in tree if rest != triple])
            join = f" JOIN ({below}) ON v = {far}" if below else ""
            table = self._database.tables[triple[1]]
            branches.append(
                f"SELECT {near} AS v, sum({'n' if below else 1})::DOUBLE AS n FROM {table}{join} GROUP BY {near}"
            )
        if not node.startswith("?"):
            branches.append(f"SELECT {self._database.id_of(node)} AS v, 1 AS n")
        if not branches:
            return ""
        product = " * ".join(f"b{index}.n" for index in range(len(branches)))
        joins = "".join(f" JOIN ({branch}) b{index} USING (v)" for index, branch in enumerate(branches) if index)
        return f"SELECT v, {product} AS n FROM ({branches[0]}) b0{joins}"


def spanning_tree(triples: Sequence[Triple]) -> list[Triple]:
    """Leaves out the triples that close a cycle. Each triple must touch an earlier one."""
    reached, tree = {triples[0][0]}, []
    for triple in triples:
        if not {triple[0], triple[2]} <= reached:
            reached |= {triple[0], triple[2]}
            tree.append(triple)
    return tree


class Walk:
    """A connected piece of the data that grows one triple at a time."""

    def __init__(self, graph: Graph, random: Random) -> None:
        self._graph, self._random = graph, random
        self.nodes = [graph.start(random)]
        self.edges: list[tuple[int, int, int]] = []
        self._used: set[tuple[int, int, bool]] = set()

    def extend(self, node: int, *, onward: bool = False) -> bool:
        """Adds a link of a kind that `node` does not use yet. With `onward`, the walk must be able to go on from it."""
        links = [link for link in self._graph.links(node, self._random) if self._is_new(node, link)]
        self._random.shuffle(links)
        for link in links:
            if not onward or len(self._graph.links(link.other, self._random)) > 1:
                self._add(node, link)
                return True
        return False

    def close(self) -> bool:
        """Joins the last node to the first by two more triples."""
        first, last = self.nodes[0], self.nodes[-1]
        bridge = self._graph.bridge(first, last, self.nodes, self._random)
        if bridge:
            self._add(last, bridge[1])
            self._add(first, bridge[0])
        return bridge is not None

    def _is_new(self, node: int, link: Link) -> bool:
        return link.other not in self.nodes and (node, link.predicate, link.outgoing) not in self._used

    def _add(self, node: int, link: Link) -> None:
        if link.other not in self.nodes:
            self.nodes.append(link.other)
        self._used |= {(node, link.predicate, link.outgoing), (link.other, link.predicate, not link.outgoing)}
        self.edges.append((node, link.predicate, link.other) if link.outgoing else (link.other, link.predicate, node))


def draw(graph: Graph, random: Random, shape: str, size: int, constants: int) -> list[Triple] | None:
    """A pattern of `size` triples, or None where the walk gets stuck. Its constants are leaves, if it has any."""
    walk = Walk(graph, random)
    # A path first, then branches from its nodes. A cycle keeps a branch for its constant where it can.
    if shape == CYCLE:
        path = random.randint(3, max(3, min(LONGEST_CYCLE, size - constants))) - 2
    else:
        path = {STAR: 0, CHAIN: size - 1, SNOWFLAKE: min(size - 2, random.randint(1, 2))}[shape]
    if not all(walk.extend(walk.nodes[-1], onward=True) for _ in range(path)) or (shape == CYCLE and not walk.close()):
        return None
    hubs = walk.nodes[-1:] if shape == CHAIN else list(walk.nodes)
    while len(walk.edges) < size:
        if not hubs:
            return None
        hub = hubs.pop(0)
        if walk.extend(hub):
            hubs.append(hub)

    degrees = Counter(node for subject, _, object_ in walk.edges for node in (subject, object_))
    eligible = [node for node in walk.nodes if degrees[node] == 1] or [random.choice(walk.nodes)]
    # WatDiv's constants are entities. A blank node in a query would be a variable.
    eligible = [node for node in eligible if graph.term(node).startswith("<")]
    if constants and not eligible:
        return None
    fixed = random.sample(eligible, min(constants, len(eligible)))
    names = {node: graph.term(node) if node in fixed else f"?v{index}" for index, node in enumerate(walk.nodes)}
    return [(names[subject], graph.predicates[predicate], names[object_]) for subject, predicate, object_ in walk.edges]
