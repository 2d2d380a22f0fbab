//! Why an answer is empty.

use gsmat::syntax::tokenize;
use gsmat::{Dataset, Prefixes, Term};

use super::Outcome;
use super::request::QueryJob;
use super::view::{spell, text};

/// Remarks on a query that has run and found nothing.
pub fn on_empty_answer(job: &QueryJob<'_>) -> Outcome<Vec<String>> {
    let QueryJob { query, text: sparql, dataset, options, .. } = job;
    if dataset.is_empty() {
        return Ok(vec!["No data is loaded: :load FILE reads some, and :generate 1M makes some.".into()]);
    }
    let is_graph_keyword = |word: &str| word.eq_ignore_ascii_case("GRAPH") || word.eq_ignore_ascii_case("FROM");
    let names_graphs = || tokenize(sparql).any(|token| is_graph_keyword(token.text(sparql)));
    if dataset.catalog().default_graph_len() == 0 && !options.union_graph && !names_graphs() {
        return Ok(vec!["All the data is in named graphs: use GRAPH ?g { … }, or :union-graph on.".into()]);
    }
    Ok(query.why_empty().into_iter().collect())
}

pub fn on_missing(dataset: &Dataset, term: &Term, prefixes: &Prefixes) -> Outcome<String> {
    let name = |term: &Term| text::cut_middle(&spell(term, prefixes), 100);
    Ok(match dataset.catalog().nearest(term)? {
        Some(nearest) => format!("The data has no {}. The nearest that it has is {}.", name(term), name(&nearest)),
        None => format!("The data has no {}.", name(term)),
    })
}
