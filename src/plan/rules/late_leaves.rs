//! A leaf of the query graph prunes nothing that its mask does not, so it can only multiply the rows.
//!
//! Example: the star `?a :name ?n ; :age ?g ; :knows ?b` is ordered as the one vertex `?a`. Its three leaves are then
//! each put where they add the fewest rows.
//!
//! Precondition: the vertex hangs by one edge from another, has no range, and is read by nothing within the join.

use super::*;
use crate::plan::query_graph::Vertex;

pub static RULE: Rule = Rule::Join(JoinStrategy::Leaves(leaves));

fn leaves(graph: &QueryGraph<'_, '_>) -> u128 {
    // Of two ends that could each hang from the other, the one that is not needed does, or else the object.
    let is_subject = |at: usize| graph.vertices[at].edges.iter().any(|edge| edge.matrix.1 == End::Subject);
    let mut candidates: Vec<_> =
        (0..graph.vertices.len()).filter(|&at| !has(graph.read_within | graph.given, at)).collect();
    candidates.sort_by_key(|&at| (has(graph.needed, at), is_subject(at)));
    candidates.into_iter().fold(0, |leaves, at| {
        if let Vertex { edges, range: None, .. } = &graph.vertices[at]
            && let [Edge { other: Other::Vertex(parent), .. }] = edges[..]
            && !has(leaves, parent)
            // Binding such a vertex early would let duplicates be dropped.
            && !(graph.deduplicates && has(graph.needed, at) && !has(graph.needed, parent))
        {
            return leaves | 1 << at;
        }
        leaves
    })
}
