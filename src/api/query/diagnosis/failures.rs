//! Finds the expressions that fail on the rows that the query as written gives them, and says why.
//!
//! A row does not count if the rest of its group would drop it anyway, so `isNumeric(?x) && ?x > 1` is sound. Nor does an
//! error that the query relies on: a variable that OPTIONAL has left unbound, a filter within OPTIONAL, a test of LANG or
//! DATATYPE on a node, or a value that BOUND or COALESCE asks about.

use std::sync::Mutex;
use std::time::Duration;

use super::probe::{Prober, within};
use super::{SHOWN, brief, rows};
use crate::base::with_stack;
use crate::expr::{Blame, Cause, explain};
use crate::join::Stop;
use crate::model::Term;
use crate::sparql::{Aggregate, AggregateFunction, Comparison, Expression, Function, Pattern, Slot, Variables};
use crate::store::{Batch, TermId};

/// The expressions of one query that are probed.
const MOST_PROBES: usize = 32;
/// Failing rows are counted up to this many, and beyond that for this long, or for as long as the query has taken.
const ALWAYS_COUNTED: (usize, Duration) = (1 << 16, Duration::from_millis(100));

/// A warning for each failing expression that reads one of the suspects, or no variable at all.
pub fn find(prober: &Prober<'_>, pattern: &Pattern, suspects: Variables) -> Vec<String> {
    let tested = pattern.tested_for_a_value();
    let mut search = Search { prober, suspects, tested, guards: Vec::new(), probes: 0, warnings: Vec::new() };
    search.pattern(pattern, Place::default());
    search.warnings
}

struct Search<'s> {
    prober: &'s Prober<'s>,
    suspects: Variables,
    tested: Variables,
    /// From the outermost group inward.
    guards: Vec<Guard<'s>>,
    probes: usize,
    warnings: Vec<String>,
}

/// Where in the query a part stands.
#[derive(Clone, Copy, Default)]
struct Place<'s> {
    graph: Option<&'s Slot>,
    in_optional: bool,
    /// The first of the guards that holds here.
    first_guard: usize,
}

/// What a row has yet to pass.
#[derive(Clone, Copy)]
enum Guard<'s> {
    Condition(&'s Expression),
    /// The triple patterns among these.
    Join(&'s [Pattern]),
}

/// An expression, and the rows that it is evaluated on.
struct Site<'s> {
    /// To be joined.
    rows: &'s [&'s Pattern],
    expression: &'s Expression,
    role: Role<'s>,
}

#[derive(Clone, Copy)]
enum Role<'s> {
    /// One of these conjuncts of a filter.
    Conjunct(&'s [&'s Expression]),
    Value,
    Argument(&'s Aggregate),
}

/// The failing rows so far.
#[derive(Default)]
struct Tally<'t> {
    solutions: u64,
    examined: usize,
    /// The row of the least ids, so that every plan and every run shows the same one.
    example: Option<(Vec<TermId>, Cause<'t>)>,
}

impl<'s> Search<'s> {
    fn pattern(&mut self, pattern: &'s Pattern, place: Place<'s>) {
        let guards = self.guards.len();
        let unguarded = Place { first_guard: guards, ..place };
        with_stack(|| match pattern {
            Pattern::Filter { inner, condition } => {
                let conjuncts = condition.conjuncts();
                self.guards.extend(conjuncts.iter().filter(|own| is_monotone(own)).map(|own| Guard::Condition(own)));
                self.pattern(inner, place);
                self.guards.truncate(guards);
                if !place.in_optional {
                    self.filter(&[inner], &conjuncts, place);
                }
            }
            Pattern::Extend { inner, variable, expression } => {
                self.pattern(inner, place);
                if !self.tested.contains(*variable) {
                    self.site(&Site { rows: &[inner], expression, role: Role::Value }, place);
                }
                // A filter of the plan may have had the expression in the variable's place.
                if self.suspects.meets(&expression.variables()) {
                    self.suspects.insert(*variable);
                }
            }
            Pattern::Group { inner, aggregates, .. } => {
                self.pattern(inner, unguarded);
                for (variable, aggregate) in aggregates {
                    if let Aggregate::Of { function, argument, .. } = aggregate
                        && !matches!(function, AggregateFunction::Count | AggregateFunction::Sample)
                        && !self.tested.contains(*variable)
                    {
                        self.site(
                            &Site { rows: &[inner], expression: argument, role: Role::Argument(aggregate) },
                            unguarded,
                        );
                    }
                }
            }
            Pattern::OrderBy { inner, keys } => {
                self.pattern(inner, place);
                for key in keys {
                    self.site(&Site { rows: &[inner], expression: &key.expression, role: Role::Value }, place);
                }
            }
            Pattern::Join(parts) => {
                self.guards.push(Guard::Join(parts));
                parts.iter().for_each(|part| self.pattern(part, place));
                self.guards.truncate(guards);
            }
            Pattern::Optional { left, right, .. } | Pattern::Minus { left, right } => {
                self.pattern(left, place);
                let in_optional = place.in_optional || matches!(pattern, Pattern::Optional { .. });
                self.guards.push(Guard::Join(if let Pattern::Join(all) = &**left {
                    all
                } else {
                    std::slice::from_ref(left)
                }));
                self.pattern(right, Place { in_optional, ..unguarded });
                self.guards.truncate(guards);
            }
            Pattern::Graph { name, inner } => self.pattern(inner, Place { graph: Some(name), ..unguarded }),
            Pattern::Slice { inner, .. } => self.pattern(inner, unguarded),
            _ => pattern.parts().into_iter().for_each(|part| self.pattern(part, place)),
        })
    }

    fn filter(&mut self, rows: &[&Pattern], conjuncts: &[&Expression], place: Place<'s>) {
        // The conjunct that a plan tests first takes the rows away from the others.
        let read: Variables = conjuncts.iter().flat_map(|own| Vec::from_iter(own.variables().iter())).collect();
        if self.suspects.meets(&read) {
            self.suspects.add(&read);
        }
        for &expression in conjuncts {
            if !is_type_test(expression) {
                self.site(&Site { rows, expression, role: Role::Conjunct(conjuncts) }, place);
            }
            // Where EXISTS holds only triple patterns under a filter, that sees their join with the outer rows.
            for part in expression.subexpressions() {
                if let Expression::Exists(pattern) = part
                    && let Pattern::Filter { inner, condition } = &**pattern
                    && inner
                        .subpatterns()
                        .all(|own| is_triple(own) || matches!(own, Pattern::Join(_) | Pattern::Union(_)))
                {
                    let outer = conjuncts.iter().copied().filter(|own| is_monotone(own)).take(MOST_PROBES);
                    let (rows, own) = ([rows, &[inner]].concat(), condition.conjuncts());
                    let all: Vec<_> = own.iter().copied().chain(outer).collect();
                    for &expression in own.iter().filter(|own| !is_type_test(own)) {
                        self.site(&Site { rows: &rows, expression, role: Role::Conjunct(&all) }, place);
                    }
                }
            }
        }
    }

    fn site(&mut self, site: &Site<'_>, place: Place<'s>) {
        use Expression::{Bound, Constant, Exists, Variable};
        let variables = site.expression.variables();
        let cannot_fail =
            matches!((site.expression, site.role), (Bound(_), _) | (Constant(_) | Variable(_), Role::Value));
        if cannot_fail
            || self.probes == MOST_PROBES
            || self.warnings.len() == SHOWN
            || !(variables.is_empty() || self.suspects.meets(&variables))
            || site.expression.subexpressions().any(|part| matches!(part, Exists(_)))
        {
            return;
        }
        self.probes += 1;
        if let Some(warning) = self.probe(site, place).filter(|warning| !self.warnings.contains(warning)) {
            self.warnings.push(warning);
        }
    }

    /// The rows of the site on which `demanded` has no value, and that nothing else would drop.
    fn failing_rows(&self, site: &Site<'_>, demanded: &Expression, place: Place<'s>) -> Pattern {
        let test = match site.role {
            Role::Conjunct(_) => site.expression.clone(),
            _ => Expression::Call(Function::IsIri, vec![demanded.clone()]),
        };
        let mut conditions = vec![not(otherwise(Expression::Or(vec![test.clone(), not(test)]), false))];
        let siblings = if let Role::Conjunct(all) = site.role { all } else { &[] };
        for &sibling in siblings.iter().filter(|&&own| !std::ptr::eq(own, site.expression)) {
            let is_exact = is_type_test(sibling) || matches!(sibling, Expression::Exists(_));
            conditions.push(if is_exact { sibling.clone() } else { is_not_false(sibling) });
        }
        for guard in &self.guards[place.first_guard..] {
            conditions.extend(match *guard {
                // The filter may stand after the pattern that binds its variable.
                Guard::Condition(own) if is_type_test(own) => {
                    let unbound = own.variables().iter().map(|own| not(Expression::Bound(own))).collect::<Vec<_>>();
                    Some(Expression::Or(unbound.into_iter().chain([own.clone()]).collect()))
                }
                Guard::Condition(own) => Some(is_not_false(own)),
                Guard::Join(parts) => {
                    let triples: Vec<_> =
                        parts.iter().filter(|own| matches!(own, Pattern::Triple(_))).cloned().collect();
                    (!triples.is_empty()).then(|| Expression::Exists(Pattern::Join(triples).into()))
                }
            });
        }
        let inner = Pattern::Join(site.rows.iter().copied().cloned().collect()).into();
        within(place.graph, Pattern::Filter { inner, condition: Expression::And(conditions) })
    }

    fn probe(&self, site: &Site<'_>, place: Place<'s>) -> Option<String> {
        use AggregateFunction::{Average, GroupConcat, Max, Sum};
        let (prober, names, written) = (self.prober, self.prober.names(), site.expression.clone());
        let function =
            if let Role::Argument(Aggregate::Of { function, .. }) = site.role { Some(function) } else { None };
        // This fails just where the expression has no value that its place can use.
        let demanded = match (site.role, function) {
            (Role::Conjunct(_), _) => not(written),
            (_, Some(Sum | Average)) => Expression::UnaryPlus(written.into()),
            (_, Some(GroupConcat { .. })) => Expression::Call(Function::Str, vec![written]),
            _ => written,
        };
        let needs_every_value = function.is_some_and(|function| *function != Max);
        let columns = Vec::from_iter(demanded.variables().iter());
        let run = prober.prepare(self.failing_rows(site, &demanded, place), columns.clone())?;
        let environment = &run.environment;
        let (blame, tally) = (Blame::new(&demanded, environment).ok()?, Mutex::new(Tally::default()));
        let is_whole = run.execute_within(prober.morsels(), &|batch| {
            let (causes, mut tally) = (blame.causes(&batch, environment)?, tally.lock().unwrap());
            for (row, cause) in causes.into_iter().enumerate() {
                if matches!(cause, Cause::Part(_)) || (needs_every_value && matches!(cause, Cause::Unbound(_))) {
                    tally.solutions = tally.solutions.saturating_add(batch.weight(row));
                    tally.examined += 1;
                    let ids = || columns.iter().map(|&own| batch.column(own).map_or(TermId::UNBOUND, |ids| ids[row]));
                    if tally.example.as_ref().is_none_or(|(least, _)| ids().lt(least.iter().copied())) {
                        tally.example = Some((ids().collect(), cause));
                    }
                }
            }
            let is_late = || environment.control().elapsed() > prober.took.max(ALWAYS_COUNTED.1);
            if tally.examined > ALWAYS_COUNTED.0 && is_late() { Err(Stop::Enough) } else { Ok(()) }
        });
        let Tally { solutions, example, .. } = tally.into_inner().unwrap();
        let (ids, cause) = example?;
        let reason = match cause {
            Cause::Part(part) => {
                let row = columns.iter().zip(ids).fold(Batch::new(1), |row, (&own, id)| row.with(own, vec![id]));
                let values = part.operands(&row, environment).ok()?.into_iter();
                let values: Vec<_> = values.map(|(own, id)| (own, environment.terms().term(id))).collect();
                explain(part.expression(), &values, names)?
            }
            Cause::Unbound(variable) => {
                let name = names.expression(variable);
                let cure = match function {
                    Some(Sum) => format!("write COALESCE({name}, 0)"),
                    Some(GroupConcat { .. }) => format!("write COALESCE({name}, \"\")"),
                    _ => format!("leave those rows out with FILTER(BOUND({name}))"),
                };
                format!("{name} is unbound, which leaves the whole group without a value; {cure}")
            }
            Cause::None => return None,
        };
        let what = match site.role {
            Role::Argument(aggregate) => names.aggregate(aggregate),
            _ => names.expression(site.expression),
        };
        Some(format!(
            "{} failed on {}{}: {reason}",
            brief(what),
            if is_whole { "" } else { "at least " },
            rows(solutions)
        ))
    }
}

fn not(operand: Expression) -> Expression {
    Expression::Not(operand.into())
}

fn otherwise(condition: Expression, fallback: bool) -> Expression {
    Expression::Coalesce(vec![condition, Expression::Constant(Term::from(fallback))])
}

fn is_not_false(condition: &Expression) -> Expression {
    not(otherwise(not(condition.clone()), false))
}

fn is_triple(pattern: &Pattern) -> bool {
    matches!(pattern, Pattern::Triple(_) | Pattern::Path { .. })
}

/// Whether a condition that is false stays so when more variables are bound.
fn is_monotone(condition: &Expression) -> bool {
    use Expression::{Bound, Coalesce, Exists};
    !condition.subexpressions().any(|part| matches!(part, Bound(_) | Coalesce(_) | Exists(_)))
}

/// Whether it picks the literals of some languages or datatypes. It fails on nodes, and is meant to drop them.
fn is_type_test(condition: &Expression) -> bool {
    use Expression::{Call, Compare, Constant, In, Or, SameTerm, Variable};
    let is_type = |own: &Expression| matches!(own, Call(Function::Lang | Function::Datatype, of) if matches!(of[..], [Variable(_)]));
    match condition {
        Or(operands) => operands.iter().all(|own| with_stack(|| is_type_test(own))),
        Compare(Comparison::Equal, ..) | SameTerm(..) | In(..) | Call(Function::LangMatches, _) => {
            condition.operands().any(is_type)
                && condition.operands().all(|own| is_type(own) || matches!(own, Constant(_)))
        }
        _ => false,
    }
}
