//! Example: in `?a :p ?b . ?b :q ?c FILTER(isIRI(?a))` the filter runs as soon as `?a` is bound, and the planner counts
//! on the rows that it drops.
//!
//! Precondition: the selection may move, is not volatile, and reads only what the rows and the join bind. The paper's
//! planner joins whole patterns, and takes no selections.

use super::*;

pub static RULE: Rule = Rule::Order(|agenda| {
    if agenda[agenda.next[0]].item.is_triple() && agenda.pipeline.planner == Planner::Cost {
        let bound = agenda.properties(&agenda.next).certain.union(&agenda.pipeline.bindings.certain);
        agenda.next.extend(agenda.selections_on(&bound));
    }
    false
});
