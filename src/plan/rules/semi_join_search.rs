//! Example: in `SELECT DISTINCT ?a { ?a :p ?x . ?b :p ?y FILTER(?x < ?y) }`, once `?a` is bound, one `?b` is searched for
//! each row. Triple patterns alone need no search, since `count_pushdown` tests them.
//!
//! Precondition: duplicates are ignored, there is no LIMIT, and the rows already hold every required variable. What
//! remains is not volatile, and has a filter across its patterns.

use super::*;

pub static RULE: Rule = Rule::Order(|agenda| {
    let has_rows = agenda.has_begun && agenda.pipeline.bindings.rows > 1.0;
    if !has_rows || !still_wanted(agenda).is_some_and(|wanted| wanted.is_empty()) {
        return false;
    }
    let rest = Block::from_iter(agenda.waiting.drain(..).map(|waiting| waiting.element));
    let Agenda { pipeline, required, .. } = agenda;
    pipeline.enter_graph(required);
    let inner = required.for_input(Variables::default(), Duplicates::Ignored);
    let (right, rows) = pipeline.batchwise(rest.elements, &rest.properties.mentioned, inner);
    pipeline.apply(right, Mode::Exists { negated: false }, rows.min(pipeline.bindings.rows), required);
    true
});

/// The required variables that the waiting elements may still bind. `None` where a search would be wrong or needless.
pub fn still_wanted(agenda: &Agenda<'_, '_>) -> Option<Variables> {
    let (required, bindings) = (agenda.required, &agenda.pipeline.bindings);
    let spans_patterns = |Element { item, properties }: &Element| {
        item.is_filter() && properties.mentioned.len() > 1 && !properties.mentioned.is_subset(&bindings.possible)
    };
    if required.duplicates == Duplicates::Counted || required.limit.is_some() || !agenda.elements().any(spans_patterns)
    {
        return None;
    }
    let rest = Properties::of_all(agenda.elements());
    (!rest.volatile).then(|| rest.possible.without(&bindings.certain).intersection(&required.variables))
}
