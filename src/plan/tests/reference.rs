//! Section 18 of the standard as plainly as it can be written: bottom up, with lists and nested loops. It knows only
//! the functions and the types of literal that the generator writes.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::{BTreeMap, HashSet};
use std::hash::Hash;

use oxrdf::vocab::xsd;
use oxrdf::{GraphName, Literal, Quad, Term};

use crate::model::Variable;
use crate::sparql::algebra::*;
use crate::support::solutions::{Solutions, oxrdf_term};

type Solution = BTreeMap<Variable, Term>;
type Graph = Vec<[Term; 3]>;

/// The solutions that all operators together may give before the evaluation gives up.
const BUDGET: usize = 5_000;

pub fn evaluate(query: &Query, quads: &[Quad]) -> Option<Solutions> {
    let name = |quad: &Quad| {
        if let GraphName::NamedNode(name) = &quad.graph_name { Some(Term::from(name.clone())) } else { None }
    };
    let merge = |names: &[Option<Term>]| {
        let quads = quads.iter().filter(|quad| names.contains(&name(quad))).cloned();
        distinct(quads.map(|quad| [quad.subject.into(), quad.predicate.into(), quad.object]))
    };
    let mut names = distinct(quads.iter().filter_map(name));
    let mut default = merge(&[None]);
    if let Some(clause) = &query.dataset {
        names.retain(|name| clause.named.iter().any(|listed| oxrdf_term(listed) == *name));
        default = merge(&clause.default.iter().map(|name| Some(oxrdf_term(name))).collect::<Vec<_>>());
    }
    let named: Vec<_> = names.into_iter().map(|name| (name.clone(), merge(&[Some(name)]))).collect();
    let scope = Scope { named: &named, graph: &default, substituted: &Solution::new(), spent: &Cell::new(0) };
    let solutions = scope.pattern(&query.pattern);
    let label = |variable: &Variable| query.variables[variable.0 as usize].clone();
    (scope.spent.get() <= BUDGET).then(|| match &query.form {
        Form::Select(columns) => Solutions {
            variables: columns.iter().map(label).collect(),
            rows: solutions
                .iter()
                .map(|row| row.iter().map(|(key, term)| (label(key), term.clone())).collect())
                .collect(),
        },
        Form::Construct(template) => {
            let triples =
                solutions.iter().flat_map(|solution| template.iter().filter_map(|triple| fill(triple, solution)));
            Solutions::of_triples(distinct(triples))
        }
        _ => Solutions::of_boolean(!solutions.is_empty()),
    })
}

fn fill(triple: &TriplePattern, solution: &Solution) -> Option<oxrdf::Triple> {
    let [subject, predicate, object] =
        [&triple.subject, &triple.predicate, &triple.object].map(|slot| term_at(slot, solution));
    oxrdf::Triple::from_terms(subject?, predicate?, object?).ok()
}

fn term_at(slot: &Slot, solution: &Solution) -> Option<Term> {
    match slot {
        Slot::Constant(term) => Some(oxrdf_term(term)),
        Slot::Variable(variable) => solution.get(variable).cloned(),
    }
}

fn distinct<T: Clone + Eq + Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

fn merged(left: &Solution, right: &Solution) -> Option<Solution> {
    let compatible = left.iter().all(|(variable, term)| right.get(variable).is_none_or(|other| other == term));
    compatible.then(|| left.clone().into_iter().chain(right.clone()).collect())
}

fn restricted(solution: &Solution, variables: &[Variable]) -> Solution {
    solution.clone().into_iter().filter(|(variable, _)| variables.contains(variable)).collect()
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    named: &'a [(Term, Graph)],
    graph: &'a Graph,
    /// The variables that EXISTS has replaced by terms.
    substituted: &'a Solution,
    spent: &'a Cell<usize>,
}

impl Scope<'_> {
    fn pattern(self, pattern: &Pattern) -> Vec<Solution> {
        let solutions = if self.spent.get() > BUDGET { Vec::new() } else { self.operator(pattern) };
        self.charged(solutions)
    }

    fn charged(self, solutions: Vec<Solution>) -> Vec<Solution> {
        self.spent.set(self.spent.get() + solutions.len());
        if self.spent.get() > BUDGET { Vec::new() } else { solutions }
    }

    fn join(self, left: &[Solution], right: &[Solution]) -> Vec<Solution> {
        self.charged(
            left.iter().flat_map(|one| right.iter().filter_map(|other| merged(one, other))).take(BUDGET + 1).collect(),
        )
    }

    fn operator(self, pattern: &Pattern) -> Vec<Solution> {
        match pattern {
            Pattern::Triple(TriplePattern { subject, predicate, object }) => {
                self.graph.iter().filter_map(|triple| self.matched(&[subject, predicate, object], triple)).collect()
            }
            Pattern::Path { subject, path, object } => {
                let [from, to] = [subject, object].map(|slot| term_at(slot, self.substituted));
                let pairs = self.path(from.as_ref(), path, to.as_ref());
                pairs.iter().filter_map(|pair| self.matched(&[subject, object], pair)).collect()
            }
            Pattern::Join(parts) => {
                parts.iter().fold(vec![Solution::new()], |left, part| self.join(&left, &self.pattern(part)))
            }
            Pattern::Union(parts) => parts.iter().flat_map(|part| self.pattern(part)).collect(),
            Pattern::Optional { left, right, condition } => {
                let right = self.pattern(right);
                let extend = |one: Solution| {
                    let mut matches = self.join(std::slice::from_ref(&one), &right);
                    matches.retain(|both| condition.as_ref().is_none_or(|test| self.truth(test, both) == Some(true)));
                    if matches.is_empty() { vec![one] } else { matches }
                };
                self.pattern(left).into_iter().flat_map(extend).collect()
            }
            Pattern::Minus { left, right } => {
                let right = self.pattern(right);
                let removes =
                    |one: &Solution, other| merged(one, other).is_some_and(|both| both.len() < one.len() + other.len());
                self.pattern(left).into_iter().filter(|one| !right.iter().any(|other| removes(one, other))).collect()
            }
            Pattern::Filter { inner, condition } => self
                .pattern(inner)
                .into_iter()
                .filter(|solution| self.truth(condition, solution) == Some(true))
                .collect(),
            Pattern::Extend { inner, variable, expression } => {
                let extend = |mut solution: Solution| {
                    solution.extend(self.value(expression, &solution).map(|term| (*variable, term)));
                    self.naming(&[*variable], solution)
                };
                self.pattern(inner).into_iter().filter_map(extend).collect()
            }
            Pattern::Values { variables, rows } => {
                let cell = |(variable, cell): (&Variable, &Option<_>)| Some((*variable, oxrdf_term(cell.as_ref()?)));
                let solutions = rows.iter().map(|row| variables.iter().zip(row).filter_map(cell).collect());
                solutions.filter_map(|solution| self.naming(variables, solution)).collect()
            }
            Pattern::Graph { name, inner } => {
                let graphs = self
                    .named
                    .iter()
                    .filter_map(|(term, graph)| Some((self.matched(&[name], std::slice::from_ref(term))?, graph)));
                graphs.flat_map(|(name, graph)| self.join(&[name], &Scope { graph, ..self }.pattern(inner))).collect()
            }
            Pattern::Group { inner, keys, aggregates } => self.groups(&self.pattern(inner), keys, aggregates),
            Pattern::OrderBy { inner, keys } => {
                let mut solutions = self.pattern(inner);
                for OrderKey { expression, descending } in keys.iter().rev() {
                    let key = |solution: &Solution| self.value(expression, solution).as_ref().map(sort_key);
                    solutions.sort_by(
                        |one, other| if *descending { key(other).cmp(&key(one)) } else { key(one).cmp(&key(other)) },
                    );
                }
                solutions
            }
            Pattern::Project { inner, variables } => self
                .pattern(inner)
                .iter()
                .filter_map(|one| self.naming(variables, restricted(one, variables)))
                .collect(),
            Pattern::Distinct(inner) => distinct(self.pattern(inner)),
            Pattern::Slice { inner, offset, limit } => self
                .pattern(inner)
                .into_iter()
                .skip(*offset as usize)
                .take(limit.unwrap_or(u64::MAX) as usize)
                .collect(),
        }
    }

    fn matched(self, slots: &[&Slot], terms: &[Term]) -> Option<Solution> {
        let mut solution = Solution::new();
        let all_match = slots.iter().zip(terms).all(|(slot, term)| match slot {
            Slot::Variable(variable) => solution.entry(*variable).or_insert(term.clone()) == term,
            Slot::Constant(fixed) => oxrdf_term(fixed) == *term,
        });
        self.naming(&[], solution).filter(|_| all_match)
    }

    /// The solution, if it agrees with the outer row, with that row's terms for the variables that a pattern names.
    /// They make a difference only to MINUS.
    fn naming(self, variables: &[Variable], solution: Solution) -> Option<Solution> {
        merged(&solution, self.substituted)?;
        merged(&solution, &restricted(self.substituted, variables))
    }

    /// The pairs that a path connects. An end is a term, or `None` for a variable.
    fn path(self, from: Option<&Term>, path: &Path, to: Option<&Term>) -> Vec<[Term; 2]> {
        let edges = |wanted: &dyn Fn(&Term) -> bool| {
            self.graph.iter().filter(|t| wanted(&t[1])).map(|t| [t[0].clone(), t[2].clone()]).collect()
        };
        let mut pairs: Vec<[Term; 2]> = match path {
            Path::Predicate(predicate) => edges(&|found| *found == oxrdf_term(predicate)),
            Path::Negated(set) => edges(&|found| set.iter().all(|predicate| *found != oxrdf_term(predicate))),
            Path::Reverse(inner) => self.path(to, inner, from).into_iter().map(|[end, start]| [start, end]).collect(),
            Path::Alternative(paths) => paths.iter().flat_map(|path| self.path(from, path, to)).collect(),
            Path::Sequence(steps) if steps.len() == 1 => self.path(from, &steps[0], to),
            Path::Sequence(steps) => {
                let (firsts, rests) =
                    (self.path(from, &steps[0], None), self.path(None, &Path::Sequence(steps[1..].to_vec()), to));
                let onward = |[start, middle]: [Term; 2]| {
                    rests.iter().filter(move |rest| rest[0] == middle).map(move |rest| [start.clone(), rest[1].clone()])
                };
                firsts.into_iter().flat_map(onward).collect()
            }
            _ if from.is_none() && to.is_some() => {
                self.reached(to.unwrap(), path, true).into_iter().map(|start| [start, to.unwrap().clone()]).collect()
            }
            _ => {
                let nodes = || distinct(self.graph.iter().flat_map(|triple| [triple[0].clone(), triple[2].clone()]));
                let ends =
                    |start: Term| self.reached(&start, path, false).into_iter().map(move |end| [start.clone(), end]);
                from.map_or_else(nodes, |from| vec![from.clone()]).into_iter().flat_map(ends).collect()
            }
        };
        pairs.retain(|[start, end]| from.is_none_or(|from| from == start) && to.is_none_or(|to| to == end));
        pairs
    }

    /// Where a path that ends in `*`, `+` or `?` leads from a term, each node once.
    fn reached(self, start: &Term, path: &Path, backward: bool) -> Vec<Term> {
        let (Path::ZeroOrMore(step) | Path::OneOrMore(step) | Path::ZeroOrOne(step)) = path else { unreachable!() };
        let step = if backward { Path::Reverse(step.clone()) } else { (**step).clone() };
        let next = |node: &Term| self.path(Some(node), &step, None).into_iter().map(|[_, end]| end);
        let mut nodes = distinct(next(start));
        let mut visited = 0;
        while visited < nodes.len() && !matches!(path, Path::ZeroOrOne(_)) {
            nodes = distinct(nodes.clone().into_iter().chain(next(&nodes[visited])));
            visited += 1;
        }
        distinct(nodes.into_iter().chain((!matches!(path, Path::OneOrMore(_))).then(|| start.clone())))
    }

    fn groups(self, solutions: &[Solution], keys: &[Variable], aggregates: &[(Variable, Aggregate)]) -> Vec<Solution> {
        let only_group = keys.is_empty().then(Solution::new);
        let mut groups = distinct(solutions.iter().map(|solution| restricted(solution, keys)).chain(only_group));
        for group in &mut groups {
            let members: Vec<_> = solutions.iter().filter(|solution| restricted(solution, keys) == *group).collect();
            group.extend(
                aggregates.iter().filter_map(|(name, aggregate)| Some((*name, self.aggregate(aggregate, &members)?))),
            );
        }
        groups
    }

    fn aggregate(self, aggregate: &Aggregate, members: &[&Solution]) -> Option<Term> {
        let count = |count: usize| Some(Literal::from(count as i64).into());
        match aggregate {
            Aggregate::CountRows => count(members.len()),
            Aggregate::CountDistinctRows(variables) => {
                count(distinct(members.iter().map(|member| restricted(member, variables))).len())
            }
            Aggregate::Of { function, argument, distinct: is_distinct } => {
                let values = members.iter().filter_map(|member| self.value(argument, member));
                let values = if *is_distinct { distinct(values) } else { values.collect() };
                match function {
                    AggregateFunction::Count => count(values.len()),
                    AggregateFunction::Sum => {
                        Some(Literal::from(values.iter().map(integer).sum::<Option<i64>>()?).into())
                    }
                    AggregateFunction::Min => values.into_iter().min_by_key(sort_key),
                    AggregateFunction::Max => values.into_iter().max_by_key(sort_key),
                    other => unreachable!("the generator writes no {other:?}"),
                }
            }
        }
    }

    /// `None` is an error.
    fn value(self, expression: &Expression, solution: &Solution) -> Option<Term> {
        let value = |inner| self.value(inner, solution);
        match expression {
            Expression::Constant(term) => Some(oxrdf_term(term)),
            Expression::Variable(variable) => solution.get(variable).or(self.substituted.get(variable)).cloned(),
            Expression::Arithmetic(operator, left, right) => {
                let (left, right) = (integer(&value(left)?)?, integer(&value(right)?)?);
                let results = [
                    (Operator::Add, left + right),
                    (Operator::Subtract, left - right),
                    (Operator::Multiply, left * right),
                ];
                results.iter().find(|result| result.0 == *operator).map(|result| Literal::from(result.1).into())
            }
            Expression::If(parts) => value(&parts[if self.truth(&parts[0], solution)? { 1 } else { 2 }]),
            Expression::Coalesce(parts) => parts.iter().find_map(value),
            Expression::Call(Function::Str, arguments) => Some(Literal::from(text(&value(&arguments[0])?)).into()),
            other => unreachable!("the generator writes no {other:?} as a value"),
        }
    }

    fn truth(self, expression: &Expression, solution: &Solution) -> Option<bool> {
        let value = |inner| self.value(inner, solution);
        // One operand with the deciding value outweighs any error.
        let decided = |parts: &[Expression], by: bool| {
            let truths: Vec<_> = parts.iter().map(|part| self.truth(part, solution)).collect();
            if truths.contains(&Some(by)) { Some(by) } else { truths.iter().all(Option::is_some).then_some(!by) }
        };
        Some(match expression {
            Expression::Or(parts) => decided(parts, true)?,
            Expression::And(parts) => decided(parts, false)?,
            Expression::Not(inner) => !self.truth(inner, solution)?,
            Expression::Compare(Comparison::Equal, left, right) | Expression::SameTerm(left, right) => {
                value(left)? == value(right)?
            }
            Expression::Compare(comparison, left, right) => {
                let (left, right) = (sort_key(&value(left)?), sort_key(&value(right)?));
                let order = (left.0 && right.0 && left.1.is_some() == right.1.is_some()).then(|| left.cmp(&right))?;
                match comparison {
                    Comparison::Less => order == Ordering::Less,
                    Comparison::Greater => order == Ordering::Greater,
                    Comparison::LessOrEqual => order != Ordering::Greater,
                    _ => order != Ordering::Less,
                }
            }
            Expression::In(needle, list) => {
                let equal = |member: &Expression| Expression::SameTerm(needle.clone(), member.clone().into());
                decided(&list.iter().map(equal).collect::<Vec<_>>(), true)?
            }
            Expression::Bound(variable) => solution.contains_key(variable) || self.substituted.contains_key(variable),
            Expression::Call(Function::IsIri, arguments) => value(&arguments[0])?.is_named_node(),
            Expression::Call(Function::IsLiteral, arguments) => value(&arguments[0])?.is_literal(),
            Expression::Call(Function::StrStarts, both) => text(&value(&both[0])?).starts_with(text(&value(&both[1])?)),
            Expression::Call(Function::StrEnds, both) => text(&value(&both[0])?).ends_with(text(&value(&both[1])?)),
            Expression::Call(Function::Contains, both) => text(&value(&both[0])?).contains(text(&value(&both[1])?)),
            Expression::Exists(pattern) => {
                let substituted = &merged(self.substituted, solution).unwrap();
                !Scope { substituted, ..self }.pattern(pattern).is_empty()
            }
            other => unreachable!("the generator writes no {other:?} as a condition"),
        })
    }
}

fn text(term: &Term) -> &str {
    crate::model::TermRef::from(term.as_ref()).value()
}

fn integer(term: &Term) -> Option<i64> {
    let Term::Literal(literal) = term else { return None };
    (literal.datatype() == xsd::INTEGER).then(|| literal.value().parse().unwrap())
}

/// IRIs, then strings, then integers.
fn sort_key(term: &Term) -> (bool, Option<i64>, String) {
    (term.is_literal(), integer(term), text(term).to_owned())
}
