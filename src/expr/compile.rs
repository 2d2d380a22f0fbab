//! From the algebra's expression to a tree of [`Node`]s and the list of its inputs.

use hashbrown::HashMap;
use memchr::memmem::Finder;

use super::compare::ConstantSet;
use super::node::{Matcher, Node};
use super::pattern::Pattern;
use super::program::{Input, Program};
use super::value::Value;
use super::{Environment, cast};
use crate::base::{Error, ErrorKind, with_stack};
use crate::model::{Term, TermRef, Unary, Variable, XSD};
use crate::sparql::{Comparison, Expression, Function, Variables};

/// The column that tells solutions apart for `BNODE("name")`.
const SOLUTION: Variable = Variable(u32::MAX);
const LEVELS_BETWEEN_STACK_CHECKS: usize = 16;

pub struct Compiler<'e> {
    environment: &'e Environment,
    inputs: Vec<Input>,
    positions: HashMap<Variable, usize>,
    /// Whether the program reads several variables or is volatile, so that a part may repeat where the whole does not.
    has_many_inputs: bool,
    has_branches: bool,
    depth: usize,
}

impl<'e> Compiler<'e> {
    /// The program for the node that `build` makes of these expressions.
    pub fn program(
        expressions: &[&Expression],
        environment: &'e Environment,
        build: impl FnOnce(&mut Self) -> Result<Node, Error>,
    ) -> Result<Box<Program>, Error> {
        let mut variables = Variables::default();
        expressions.iter().for_each(|expression| variables.add(&expression.variables()));
        let is_volatile = expressions.iter().any(|expression| expression.is_volatile());
        let has_many_inputs = is_volatile || variables.len() > 1;
        let mut compiler = Self {
            environment,
            inputs: Vec::new(),
            positions: HashMap::new(),
            has_many_inputs,
            has_branches: false,
            depth: 0,
        };
        let root = build(&mut compiler)?;
        Ok(Box::new(Program::new(root, compiler.inputs, is_volatile, compiler.has_branches)))
    }

    pub fn single(expression: &Expression, environment: &'e Environment) -> Result<Box<Program>, Error> {
        Self::program(&[expression], environment, |compiler| compiler.node(expression))
    }

    /// `||` if `decisive` is true, else `&&`. Neighbours that compare one value with constants become one look-up.
    pub fn junction<'x>(&mut self, decisive: bool, all: impl Iterator<Item = &'x Expression>) -> Result<Node, Error> {
        let listed: Vec<_> = all.map(|operand| (operand, equality(operand, decisive))).collect();
        let mut operands = Vec::new();
        self.has_branches = true;
        for run in listed.chunk_by(|(_, one), (_, next)| one.zip(*next).is_some_and(|(one, next)| one.0 == next.0)) {
            match run {
                [(_, Some((value, _))), _, ..] if !value.is_volatile() => {
                    let among = self.among(value, run.iter().filter_map(|(_, equality)| Some(equality.as_ref()?.1)))?;
                    operands.push(if decisive { among } else { Node::Not(among.into()) });
                }
                _ => operands.extend(self.nodes(run.iter().map(|(operand, _)| *operand))?),
            }
        }
        Ok(Node::Junction { decisive, operands })
    }

    pub fn among<'t>(&mut self, value: &Expression, constants: impl Iterator<Item = &'t Term>) -> Result<Node, Error> {
        let value = self.node(value)?.into();
        Ok(Node::In { value, constants: ConstantSet::new(constants).into(), others: Vec::new() })
    }

    fn nodes<'x>(&mut self, expressions: impl IntoIterator<Item = &'x Expression>) -> Result<Vec<Node>, Error> {
        expressions.into_iter().map(|expression| self.node(expression)).collect()
    }

    fn node(&mut self, expression: &Expression) -> Result<Node, Error> {
        self.has_branches |= matches!(expression, Expression::If(_) | Expression::Coalesce(_) | Expression::Bound(_));
        self.depth += 1;
        let node = with_stack(|| self.translate(expression))?;
        self.depth -= 1;
        Ok(if (self.depth + 1).is_multiple_of(LEVELS_BETWEEN_STACK_CHECKS) { Node::Deep(node.into()) } else { node })
    }

    fn pair(&mut self, left: &Expression, right: &Expression) -> Result<Box<[Node; 2]>, Error> {
        Ok(Box::new([self.node(left)?, self.node(right)?]))
    }

    fn input(&mut self, variable: Variable) -> usize {
        *self.positions.entry(variable).or_insert_with(|| {
            self.inputs.push(if variable == SOLUTION { Input::Counter(variable) } else { Input::Variable(variable) });
            self.inputs.len() - 1
        })
    }

    fn translate(&mut self, expression: &Expression) -> Result<Node, Error> {
        Ok(match expression {
            Expression::Constant(term) => {
                let value = Value::from(TermRef::from(term));
                let canonical = value.number().filter(|&number| Value::Number(number).is_same_term(&value));
                canonical.map_or_else(|| Node::Constant(term.clone()), Node::Number)
            }
            Expression::Variable(variable) => Node::Input(self.input(*variable)),
            Expression::Bound(variable) => Node::Bound(self.input(*variable)),
            Expression::Or(operands) => self.junction(true, operands.iter())?,
            Expression::And(operands) => self.junction(false, operands.iter())?,
            Expression::Not(operand) => Node::Not(self.node(operand)?.into()),
            Expression::Compare(comparison, left, right) => Node::Compare(*comparison, self.pair(left, right)?),
            Expression::SameTerm(left, right) => Node::SameTerm(self.pair(left, right)?),
            Expression::In(_, list) if list.is_empty() => Node::Junction { decisive: true, operands: Vec::new() },
            Expression::In(value, list) => Node::In {
                value: self.node(value)?.into(),
                constants: ConstantSet::new(list.iter().filter_map(constant)).into(),
                others: self.nodes(list.iter().filter(|item| constant(item).is_none()))?,
            },
            Expression::Arithmetic(operator, left, right) => Node::Arithmetic(*operator, self.pair(left, right)?),
            Expression::UnaryPlus(operand) => Node::Numeric(Unary::Plus, self.node(operand)?.into()),
            Expression::UnaryMinus(operand) => Node::Numeric(Unary::Minus, self.node(operand)?.into()),
            Expression::If(parts) => {
                Node::If(Box::new([self.node(&parts[0])?, self.node(&parts[1])?, self.node(&parts[2])?]))
            }
            Expression::Coalesce(operands) => Node::Coalesce(self.nodes(operands)?),
            Expression::Call(Function::Regex | Function::Replace, _) if self.repeats_more_than_whole(expression) => {
                self.inputs.push(Input::Nested(Self::single(expression, self.environment)?));
                Node::Input(self.inputs.len() - 1)
            }
            Expression::Call(function, arguments) => self.call(function, arguments)?,
            Expression::Exists(_) => return Err(Error::new(ErrorKind::Unsupported, "EXISTS cannot stand here")),
        })
    }

    /// A costly part that depends on less than the whole is a program of its own, which runs for fewer combinations.
    fn repeats_more_than_whole(&self, part: &Expression) -> bool {
        self.has_many_inputs && !part.is_volatile() && part.variables().len() == 1
    }

    fn call(&mut self, function: &Function, arguments: &[Expression]) -> Result<Node, Error> {
        Ok(match (function, arguments) {
            (Function::Contains, [text, needle]) if let Some(needle) = constant_string(needle) => {
                Node::Contains(self.node(text)?.into(), Finder::new(needle).into_owned().into())
            }
            (Function::Regex, [text, pattern, flags @ ..]) => {
                Node::Regex(self.node(text)?.into(), self.matcher(pattern, flags.first())?)
            }
            (Function::Replace, [text, pattern, replacement, flags @ ..]) => {
                Node::Replace(self.pair(text, replacement)?, self.matcher(pattern, flags.first())?)
            }
            (Function::BNode, [name]) => {
                Node::Call(Function::BNode, vec![self.node(name)?, Node::Counter(self.input(SOLUTION))])
            }
            (Function::Custom(iri), _) => match (iri.as_str().strip_prefix(XSD), arguments) {
                (Some(name), [operand]) if cast::exists(name) => Node::Cast(name.into(), self.node(operand)?.into()),
                _ => {
                    let count = arguments.len();
                    let plural = if count == 1 { "" } else { "s" };
                    let warning =
                        format!("there is no function {iri} of {count} argument{plural}, so it gives no value");
                    self.environment.control.warn(warning);
                    Node::Call(function.clone(), Vec::new())
                }
            },
            _ => Node::Call(function.clone(), self.nodes(arguments)?),
        })
    }

    fn matcher(&mut self, pattern: &Expression, flags: Option<&Expression>) -> Result<Box<Matcher>, Error> {
        Ok(Box::new(match (constant_string(pattern), flags.map_or(Some(""), constant_string)) {
            (Some(pattern), Some(flags)) => Matcher::Constant {
                pattern: Pattern::new(pattern, flags, &self.environment.control, |warning| {
                    self.environment.control.warn(warning)
                })?,
                copies: Default::default(),
            },
            _ => Matcher::Computed {
                pattern: self.node(pattern)?,
                flags: flags.map(|flags| self.node(flags)).transpose()?,
                compiled: Default::default(),
            },
        }))
    }
}

/// The two sides of `value = constant`, or where `is_equal` is false of `value != constant`.
pub fn equality(expression: &Expression, is_equal: bool) -> Option<(&Expression, &Term)> {
    match expression {
        Expression::Not(inner) if !is_equal => equality(inner, true),
        Expression::Compare(Comparison::Equal, left, right) if is_equal => {
            constant(right).map(|term| (&**left, term)).or_else(|| Some((right, constant(left)?)))
        }
        _ => None,
    }
}

pub fn constant(expression: &Expression) -> Option<&Term> {
    if let Expression::Constant(term) = expression { Some(term) } else { None }
}

pub fn constant_string(expression: &Expression) -> Option<&str> {
    if let TermRef::String(text) = constant(expression)?.into() { Some(text) } else { None }
}
