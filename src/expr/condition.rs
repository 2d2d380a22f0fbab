//! Expressions that are true, false or an error, decided on ids alone wherever that is possible.

use std::borrow::Cow;
use std::sync::OnceLock;

use hashbrown::HashMap;

use super::Environment;
use super::compare::holds;
use super::compile::{Compiler, constant, equality};
use super::program::Program;
use super::zones::{OrderTest, Zones};
use crate::base::{Error, with_stack};
use crate::model::{Kind, Term, TermRef, Variable};
use crate::sparql::{Comparison, Expression};
use crate::store::{Batch, KeyTable, TermId, column_or_unbound, gather, rows_where};

/// Fewer rows than this are evaluated sooner than the dictionary is searched for zones.
const ROWS_WORTH_A_SEARCH: usize = 32;
/// A longer `||` or `&&` is evaluated once for each distinct term, and not operand by operand for each row.
const SEPARATE_OPERANDS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    False,
    True,
    Error,
}

impl From<bool> for Truth {
    #[inline]
    fn from(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }
}

impl From<Option<bool>> for Truth {
    #[inline]
    fn from(value: Option<bool>) -> Self {
        value.map_or(Self::Error, Self::from)
    }
}

/// The rows of a batch that are still in question.
#[derive(Clone, Copy)]
pub struct Rows<'b> {
    batch: &'b Batch,
    chosen: Option<&'b [u32]>,
}

impl<'b> Rows<'b> {
    pub fn all(batch: &'b Batch) -> Self {
        Self { batch, chosen: None }
    }

    pub fn len(self) -> usize {
        self.chosen.map_or(self.batch.len(), <[u32]>::len)
    }

    pub fn column(self, variable: Variable) -> Cow<'b, [TermId]> {
        let column = column_or_unbound(self.batch, variable);
        match self.chosen {
            Some(chosen) => gather(&column, chosen).into(),
            None => column,
        }
    }

    /// Runs `work` on the rows at these positions among ours.
    fn narrowed<R>(self, positions: &[u32], work: impl FnOnce(Rows<'_>) -> R) -> R {
        match self.chosen {
            _ if positions.len() == self.len() => work(self),
            None => work(Rows { chosen: Some(positions), ..self }),
            Some(chosen) => work(Rows { chosen: Some(&gather(chosen, positions)), ..self }),
        }
    }
}

pub enum Condition {
    /// `||` if `decisive` is true, `&&` if it is false.
    Junction {
        decisive: bool,
        operands: Vec<Condition>,
    },
    Not(Box<Condition>),
    /// `COALESCE` of a condition and a Boolean, which takes the place of its errors.
    Otherwise(Box<Condition>, Truth),
    Bound(Variable),
    /// The program takes the rows that the ids leave open.
    OnIds(IdTest, Box<Program>),
    Program(Box<Program>),
}

pub enum IdTest {
    /// A test against a constant that the dictionary's order decides. Its zones are found on first use.
    Order { variable: Variable, test: OrderTest, zones: OnceLock<Zones> },
    /// `members` are the constants that only the same term equals. `nodes_only` is whether none is a literal.
    Among { variable: Variable, members: KeyTable, nodes_only: bool, has_typed: bool },
    /// Ids decide it between two strings, and for `=` where one side is an IRI or a blank node.
    Compare(Comparison, [Variable; 2]),
    /// Ids always decide it.
    SameTerm([Variable; 2]),
}

impl Condition {
    pub fn new(expression: &Expression, environment: &Environment) -> Result<Self, Error> {
        if let Some((variable, constants)) = as_membership(expression) {
            return Self::among(variable, &constants, environment);
        }
        Ok(match expression {
            Expression::Or(operands) => with_stack(|| Self::junction(true, operands, environment))?,
            Expression::And(operands) => with_stack(|| Self::junction(false, operands, environment))?,
            Expression::Not(operand) => Self::Not(with_stack(|| Self::new(operand, environment))?.into()),
            Expression::Bound(variable) => Self::Bound(*variable),
            Expression::Coalesce(operands)
                if let [test, Expression::Constant(fallback)] = &operands[..]
                    && let Some(fallback) = [false, true].into_iter().find(|&own| *fallback == Term::from(own))
                    && may_use_ids(test) =>
            {
                Self::Otherwise(with_stack(|| Self::new(test, environment))?.into(), fallback.into())
            }
            _ => match IdTest::of(expression) {
                Some(test) => Self::OnIds(test, Compiler::single(expression, environment)?),
                None => Self::Program(Compiler::single(expression, environment)?),
            },
        })
    }

    /// Gathers the equalities of each variable into a set, and the costly operands of the same variables into one
    /// program. Those go last, to see only the rows that the cheap ones leave.
    fn junction(decisive: bool, expressions: &[Expression], environment: &Environment) -> Result<Self, Error> {
        let (mut sets, mut groups, mut operands) = (Groups::new(), Groups::new(), Vec::new());
        for expression in expressions {
            let membership = match expression {
                Expression::Not(inner) if !decisive => as_membership(inner),
                _ if decisive => as_membership(expression),
                _ => None,
            };
            match membership {
                Some((variable, constants)) => sets.of(variable).extend(constants),
                None if expressions.len() <= SEPARATE_OPERANDS && may_use_ids(expression) => {
                    operands.push(Self::new(expression, environment)?);
                }
                None => groups.of((expression.variables(), expression.is_volatile())).push(expression),
            }
        }
        for (variable, constants) in sets.lists {
            let among = Self::among(variable, &constants, environment)?;
            operands.push(if decisive { among } else { Self::Not(among.into()) });
        }
        for (_, group) in groups.lists {
            operands.push(Self::Program(Compiler::program(&group, environment, |compiler| {
                compiler.junction(decisive, group.iter().copied())
            })?));
        }
        Ok(Self::Junction { decisive, operands })
    }

    fn among(variable: Variable, constants: &[&Term], environment: &Environment) -> Result<Self, Error> {
        let terms = || constants.iter().map(|&term| TermRef::from(term));
        let is_typed = |term: &TermRef<'_>| matches!(term, TermRef::Typed { .. });
        let ids = terms().filter(|term| !is_typed(term)).map(|term| environment.terms.intern(term));
        let (ids, mut members) = (ids.collect::<Result<Vec<_>, _>>()?, KeyTable::new(1));
        members.insert(&[&ids], ids.len(), &mut Vec::new(), environment.control())?;
        let nodes_only = terms().all(|term| term.datatype().is_none());
        let test = IdTest::Among { variable, members, nodes_only, has_typed: ids.len() < constants.len() };
        let value = Expression::Variable(variable);
        let program =
            Compiler::program(&[&value], environment, |compiler| compiler.among(&value, constants.iter().copied()))?;
        Ok(Self::OnIds(test, program))
    }

    pub fn test(&self, rows: Rows<'_>, environment: &Environment) -> Result<Vec<Truth>, Error> {
        match self {
            Self::Junction { decisive, operands } => {
                let mut truths = vec![Truth::from(!decisive); rows.len()];
                let (mut open, decisive) = ((0..rows.len() as u32).collect::<Vec<_>>(), Truth::from(*decisive));
                for operand in operands {
                    if open.is_empty() {
                        break;
                    }
                    environment.control.check()?;
                    let found = rows.narrowed(&open, |rows| with_stack(|| operand.test(rows, environment)))?;
                    for (&position, &truth) in open.iter().zip(&found) {
                        let known = &mut truths[position as usize];
                        *known = if truth == decisive || truth == Truth::Error { truth } else { *known };
                    }
                    open = gather(&open, &rows_where(&found, |truth| truth != decisive));
                }
                Ok(truths)
            }
            Self::Not(operand) => {
                let opposite = |truth| [Truth::True, Truth::False, Truth::Error][truth as usize];
                Ok(with_stack(|| operand.test(rows, environment))?.into_iter().map(opposite).collect())
            }
            Self::Otherwise(test, fallback) => {
                let caught = |truth| if truth == Truth::Error { *fallback } else { truth };
                Ok(with_stack(|| test.test(rows, environment))?.into_iter().map(caught).collect())
            }
            Self::Bound(variable) => Ok(rows.column(*variable).iter().map(|id| id.is_bound().into()).collect()),
            Self::OnIds(test, program) => {
                let known = test.run(rows, environment);
                let mut truths: Vec<_> = known.iter().map(|truth| truth.unwrap_or(Truth::Error)).collect();
                if known.iter().fold(false, |any, truth| any | truth.is_none()) {
                    let open = rows_where(&known, |truth| truth.is_none());
                    let found = rows.narrowed(&open, |rows| program.truths(rows, environment))?;
                    open.iter().zip(found).for_each(|(&position, truth)| truths[position as usize] = truth);
                }
                Ok(truths)
            }
            Self::Program(program) => program.truths(rows, environment),
        }
    }
}

impl IdTest {
    fn of(expression: &Expression) -> Option<Self> {
        let variables = |left: &Expression, right: &Expression| match (left, right) {
            (Expression::Variable(left), Expression::Variable(right)) => Some([*left, *right]),
            _ => None,
        };
        match expression {
            Expression::SameTerm(left, right) => variables(left, right).map(Self::SameTerm),
            Expression::Compare(comparison, left, right) if let Some(pair) = variables(left, right) => {
                Some(Self::Compare(*comparison, pair))
            }
            _ => {
                OrderTest::of(expression).map(|(variable, test)| Self::Order { variable, test, zones: OnceLock::new() })
            }
        }
    }

    /// `None` for a row that its ids do not decide.
    fn run(&self, rows: Rows<'_>, environment: &Environment) -> Vec<Option<Truth>> {
        let dictionary = environment.terms.dictionary();
        let (nodes, strings) = (TermId(1)..dictionary.section(Kind::Iri).end, dictionary.section(Kind::String));
        match self {
            Self::Order { variable, test, zones } => {
                let (ids, mut truths) = (rows.column(*variable), vec![None; rows.len()]);
                if rows.len() >= ROWS_WORTH_A_SEARCH {
                    zones.get_or_init(|| test.zones(dictionary));
                }
                for (zone, outcome) in zones.get().into_iter().flatten() {
                    let (start, len) = (zone.start.0, zone.end.0 - zone.start.0);
                    for (truth, id) in truths.iter_mut().zip(ids.iter()) {
                        *truth = if id.0.wrapping_sub(start) < len { Some(*outcome) } else { *truth };
                    }
                }
                truths
            }
            Self::Among { variable, members, nodes_only, has_typed } => {
                let (ids, mut numbers) = (rows.column(*variable), Vec::new());
                members.find(&[&ids], ids.len(), &mut numbers);
                let truth = |(id, number): (&TermId, u32)| {
                    let decides = *nodes_only || nodes.contains(id) || (!has_typed && strings.contains(id));
                    (id.is_bound() && (decides || number != u32::MAX)).then_some((number != u32::MAX).into())
                };
                ids.iter().zip(numbers).map(truth).collect()
            }
            Self::Compare(comparison, pair) => of_pairs(rows, *pair, |left, right| {
                let by_identity = *comparison == Comparison::Equal && (nodes.contains(&left) || nodes.contains(&right));
                let decides = by_identity || (strings.contains(&left) && strings.contains(&right));
                decides.then_some(holds(*comparison, left.cmp(&right)).into())
            }),
            Self::SameTerm(pair) => of_pairs(rows, *pair, |left, right| Some((left == right).into())),
        }
    }
}

/// Tests the rows where both variables are bound. The others are errors.
#[inline(always)]
fn of_pairs(rows: Rows<'_>, pair: [Variable; 2], test: impl Fn(TermId, TermId) -> Option<Truth>) -> Vec<Option<Truth>> {
    let [left, right] = pair.map(|variable| rows.column(variable));
    let truth = |(&left, &right): (&TermId, &TermId)| {
        if left.is_bound() && right.is_bound() { test(left, right) } else { Some(Truth::Error) }
    };
    left.iter().zip(right.iter()).map(truth).collect()
}

/// `?x = constant` or `?x IN (constant, …)`.
fn as_membership(expression: &Expression) -> Option<(Variable, Vec<&Term>)> {
    match expression {
        Expression::In(value, list) if !list.is_empty() => {
            let Expression::Variable(variable) = **value else { return None };
            Some((variable, list.iter().map(constant).collect::<Option<_>>()?))
        }
        _ => match equality(expression, true)? {
            (Expression::Variable(variable), term) => Some((*variable, vec![term])),
            _ => None,
        },
    }
}

fn may_use_ids(mut expression: &Expression) -> bool {
    while let Expression::Not(inner) = expression {
        expression = inner;
    }
    matches!(expression, Expression::Or(_) | Expression::And(_) | Expression::Bound(_))
        || as_membership(expression).is_some()
        || IdTest::of(expression).is_some()
}

/// Lists by key, in the order that the keys first come.
struct Groups<K, T> {
    positions: HashMap<K, usize>,
    lists: Vec<(K, Vec<T>)>,
}

impl<K: Clone + Eq + std::hash::Hash, T> Groups<K, T> {
    fn new() -> Self {
        Self { positions: HashMap::new(), lists: Vec::new() }
    }

    fn of(&mut self, key: K) -> &mut Vec<T> {
        let position = *self.positions.entry(key.clone()).or_insert(self.lists.len());
        if position == self.lists.len() {
            self.lists.push((key, Vec::new()));
        }
        &mut self.lists[position].1
    }
}
