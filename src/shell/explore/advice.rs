//! Why an answer is empty.

use gsmat::internal::sparql::{Prefixes, tokenize};
use gsmat::internal::store::Store;
use gsmat::internal::{missing_terms, store_of};
use gsmat::{Dataset, ProfileNode, Query, QueryOptions, Term};

use super::search;
use crate::shell::view::rows::spell;
use crate::shell::view::text;

/// Remarks on a query that has run and found nothing.
pub fn on_empty_answer(query: &Query<'_>, sparql: &str, dataset: &Dataset, options: &QueryOptions) -> Vec<String> {
    let (store, prefixes) = (store_of(dataset), &options.prefixes);
    if store.is_empty() {
        return vec!["No data is loaded: :load FILE reads some, and :generate 1M makes some.".into()];
    }
    let mut remarks: Vec<_> =
        missing_terms(query).iter().take(3).map(|term| on_missing(store, term, prefixes)).collect();
    let names_graphs = || {
        tokenize(sparql).any(|token| ["GRAPH", "FROM"].iter().any(|word| token.text(sparql).eq_ignore_ascii_case(word)))
    };
    if store.default_graph_len() == 0 && !options.union_graph && !names_graphs() {
        remarks.push("All the data is in named graphs: use GRAPH ?g { … }, or :union-graph on.".into());
    }
    if remarks.is_empty() {
        remarks.extend(where_rows_ran_out(&query.profile().nodes));
    }
    remarks
}

pub fn on_missing(store: &Store, term: &Term, prefixes: &Prefixes) -> String {
    let name = |term: &Term| text::cut_middle(&spell(term, prefixes), 100);
    match search::nearest(store, term) {
        Some(nearest) => format!("The data has no {}. The nearest that it has is {}.", name(term), name(&nearest)),
        None => format!("The data has no {}.", name(term)),
    }
}

fn where_rows_ran_out(nodes: &[ProfileNode]) -> Option<String> {
    let at = nodes.iter().position(|node| node.rows == 0)?;
    let node = &nodes[at];
    let detail = text::cut(&node.detail, 100);
    let culprit = if node.is_step { detail } else { format!("{} {detail}", node.operator) };
    Some(match at.checked_sub(1).map(|before| nodes[before].rows) {
        Some(rows) => format!("The rows ran out at `{}`, which took {}.", culprit.trim(), text::counted(rows, "row")),
        None => where_rows_ran_out(&node.children).unwrap_or(format!("Nothing matches `{}`.", culprit.trim())),
    })
}
