//! Example: in `?a :p ?x . ?b :q ?y FILTER(?x = ?y)`, `?y` is bound to the terms that may equal `?x`, and the matrix of
//! `:q` is the index. Under `LCASE(?x) = LCASE(?y)`, the second pattern is hashed by its side. The filter still runs.
//!
//! Precondition: the rows bind one side of an equality, and waiting triple patterns bind the other. A hash join needs
//! values that are equal only as the same term, and a look-up by value needs ids in the order of their terms.

use super::*;

/// Another join predicate goes first if its key has this many times the distinct terms.
const FAR_MORE_SELECTIVE: usize = 16;

enum Method {
    /// Binds this variable of a triple pattern, by value or as the same term.
    Lookup(Variable, bool),
    /// Hashes these triple patterns by this key.
    Hash(Vec<usize>, Expression),
}

pub static RULE: Rule = Rule::Order(|agenda| {
    let Some((value, method)) = find(agenda) else { return false };
    match method {
        Method::Lookup(to, by_value) => {
            let from = agenda.pipeline.column(&value);
            agenda.pipeline.equal(from, to, by_value);
        }
        Method::Hash(patterns, their_value) => {
            let ((mut right, required), pipeline) = (agenda.take(&patterns), &mut *agenda.pipeline);
            let key = pipeline.compute(&value);
            // An unbound key would join with every row, and the filter would refuse them all.
            pipeline.push(Operator::Filter(Expression::Bound(key)), pipeline.bindings.rows);
            right.extend([Item::Bind(key, their_value), Item::Filter(Expression::Bound(key), None)]);
            pipeline.hash_join(right, &required);
        }
    }
    true
});

/// The side of an equality that the rows bind, and how to find the other.
fn find(agenda: &Agenda<'_, '_>) -> Option<(Expression, Method)> {
    let equality = |at| agenda.join_predicate(at).filter(JoinPredicate::is_equality);
    (0..agenda.waiting.len()).find_map(equality)?;
    let (movable, bindings) = (agenda.movable(&[]), &agenda.pipeline.bindings);
    let key_terms = |at| {
        let sides = agenda.join_predicate(at)?.selective_sides()?;
        let theirs = sides.iter().position(|side| !side.meets(&bindings.possible))?;
        sides[1 - theirs].is_subset(&bindings.certain).then(|| agenda.distinct_terms(&sides[theirs]))
    };
    let is_outdone = |own| movable.iter().filter_map(|&at| key_terms(at)).any(|other| other / FAR_MORE_SELECTIVE > own);
    let equalities = movable.iter().filter_map(|&at| Some((at, equality(at)?)));
    equalities.filter(|&(at, _)| !key_terms(at).is_some_and(is_outdone)).find_map(|(at, equality)| {
        equality.both_ways().into_iter().find_map(|way| Some((way.left.clone(), method(agenda, &movable, at, way)?)))
    })
}

/// How the rows, if they bind the left side of the equality at this position, can find the right side.
fn method(agenda: &Agenda<'_, '_>, movable: &[usize], at: usize, equality: JoinPredicate<'_>) -> Option<Method> {
    let (JoinPredicate { left, relation, right }, bindings) = (equality, &agenda.pipeline.bindings);
    let (read, wanted) = (left.variables(), right.variables());
    let is_ready = !read.meets(&agenda.lacking(at)) && !matches!(left, Expression::Constant(_));
    let is_unbound = wanted.is_subset(&agenda.waiting[at].inputs) && !wanted.meets(&bindings.possible);
    if !is_ready || wanted.is_empty() || !is_unbound {
        return None;
    }
    let by_term = relation == Relation::SameTerm || is_text(left) || is_text(right);
    if let Expression::Variable(to) = *right
        && (by_term || !agenda.pipeline.context.store.has_unsorted_terms())
        && movable.iter().any(|&own| agenda[own].item.is_triple() && agenda[own].properties.certain.contains(to))
    {
        return Some(Method::Lookup(to, !by_term));
    }
    if !by_term || read.is_empty() || agenda.required.graph_variable().is_some() {
        return None;
    }
    let patterns = agenda.triple_groups(movable).into_iter().find(|group| {
        let bound = agenda.properties(group).certain;
        wanted.is_subset(&bound) && !bound.meets(&bindings.possible)
    })?;
    Some(Method::Hash(patterns, right.clone()))
}

/// Whether the value is a string or an IRI, which equals no term but itself.
fn is_text(expression: &Expression) -> bool {
    use Function::*;
    let Expression::Call(function, _) = expression else { return false };
    let is_digest = matches!(function, Md5 | Sha1 | Sha256 | Sha384 | Sha512);
    let is_part = matches!(function, Str | Lang | Datatype | SubStr | StrBefore | StrAfter);
    is_digest || is_part || matches!(function, Iri | Concat | Replace | UCase | LCase | EncodeForUri | StrLang)
}
