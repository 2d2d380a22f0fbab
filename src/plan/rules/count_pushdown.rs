//! Example: `SELECT ?a (COUNT(*) AS ?n) { ?a :p ?b . ?b :p ?c } GROUP BY ?a` gives each `?a` the number of its paths as
//! a weight, by products of a matrix and a vector. It lists no `?b` or `?c`.
//!
//! Precondition: nothing reads the vertex or the tree behind it, and only the tree's root touches a bound vertex.

use super::*;
use crate::join::Semiring;
use crate::plan::bgp::Subplan;

pub static RULE: Rule = Rule::Join(JoinStrategy::Count(count));

fn count(graph: &QueryGraph<'_, '_>, vertex: usize, before: Subplan) -> Option<Subplan> {
    let mut after = before;
    let is_a_tree = take_tree(graph, vertex, None, before.bound, &mut after);
    // A deep tree is counted whole before it gives a row, which is more than a LIMIT may need.
    let is_deep = (after.bound & !before.bound).count_ones() > 1;
    let is_wasteful = is_deep && graph.required.limit.is_some() && graph.semiring() == Semiring::Counting;
    (is_a_tree && !is_wasteful).then_some(after)
}

/// Adds a vertex and all behind it to `taken`, and returns whether those meet the precondition.
fn take_tree(graph: &QueryGraph<'_, '_>, vertex: usize, via: Option<usize>, bound: u128, taken: &mut Subplan) -> bool {
    if has(graph.needed | taken.bound, vertex) {
        return false;
    }
    taken.bound |= 1 << vertex;
    taken.counted |= 1 << vertex;
    graph.vertices[vertex].edges.iter().filter(|edge| Some(edge.pattern) != via).all(|edge| {
        taken.done |= 1 << edge.pattern;
        match edge.other {
            Other::Constant(_) => true,
            Other::Vertex(other) if has(bound, other) => via.is_none(),
            Other::Vertex(other) => take_tree(graph, other, Some(edge.pattern), bound, taken),
        }
    })
}
