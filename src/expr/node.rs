//! An expression as a tree that gives the value for one solution.

use std::cell::Cell;

use memchr::memmem::Finder;

use super::compare::{ConstantSet, compare};
use super::pattern::{Pattern, PatternCache};
use super::value::{Fault, Outcome, Value, catch};
use super::{Environment, arithmetic, cast, functions};
use crate::base::{Error, ErrorKind, PerThread, with_stack};
use crate::model::{Number, Term, TermRef, Unary};
use crate::sparql::{Comparison, Function, Operator};
use crate::store::{Dictionary, TermId};

/// Shorter strings are not counted against the memory limit while an expression runs.
const SMALL_STRING: usize = 4 << 10;

pub enum Node {
    Constant(Term),
    /// A constant that is spelled as it would be if it were computed.
    Number(Number),
    Input(usize),
    Bound(usize),
    /// An input that holds plain numbers in place of ids.
    Counter(usize),
    /// `||` if `decisive` is true, `&&` if it is false.
    Junction {
        decisive: bool,
        operands: Vec<Node>,
    },
    Not(Box<Node>),
    Compare(Comparison, Box<[Node; 2]>),
    SameTerm(Box<[Node; 2]>),
    In {
        value: Box<Node>,
        constants: Box<ConstantSet>,
        others: Vec<Node>,
    },
    Arithmetic(Operator, Box<[Node; 2]>),
    Numeric(Unary, Box<Node>),
    If(Box<[Node; 3]>),
    Coalesce(Vec<Node>),
    /// To the XSD type with this name.
    Cast(Box<str>, Box<Node>),
    /// `CONTAINS` with a constant string.
    Contains(Box<Node>, Box<Finder<'static>>),
    Regex(Box<Node>, Box<Matcher>),
    /// The text and the replacement.
    Replace(Box<[Node; 2]>, Box<Matcher>),
    Call(Function, Vec<Node>),
    /// Grows the stack if need be. The compiler puts one in every few levels.
    Deep(Box<Node>),
}

pub enum Matcher {
    /// `pattern` is `None` where it is not valid. Each thread has a copy, with its own scratch space.
    Constant { pattern: Option<Pattern>, copies: PerThread<Option<Pattern>> },
    /// The pattern or its flags may differ from one solution to the next.
    Computed { pattern: Node, flags: Option<Node>, compiled: PerThread<PatternCache> },
}

/// One solution, and the memory that its strings take.
pub struct Scope<'a> {
    pub environment: &'a Environment,
    pub ids: &'a [TermId],
    /// The encoded term of each input, or nothing.
    pub terms: &'a [String],
    pub reserved: Cell<usize>,
}

impl Node {
    /// Inlined, so that a leaf costs no call.
    #[inline(always)]
    pub fn evaluate<'a>(&'a self, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        match self {
            Self::Input(input) => scope.term(*input).map(Value::from).ok_or(Fault::Type),
            Self::Number(number) => Ok(Value::Number(*number)),
            _ => self.evaluate_inner(scope),
        }
    }

    /// The effective Boolean value. The nodes that give nothing else are evaluated here, with no [`Value`] made.
    pub fn truth<'a>(&'a self, scope: &Scope<'a>) -> Outcome<bool> {
        match self {
            Self::Bound(input) => Ok(scope.ids[*input].is_bound()),
            Self::Junction { decisive, operands } => {
                junction(*decisive, operands.iter().map(|operand| operand.truth(scope)))
            }
            Self::Not(operand) => Ok(!operand.truth(scope)?),
            Self::Compare(comparison, pair) => {
                compare(*comparison, &pair[0].evaluate(scope)?, &pair[1].evaluate(scope)?).ok_or(Fault::Type)
            }
            Self::SameTerm(pair) => Ok(pair[0].evaluate(scope)?.is_same_term(&pair[1].evaluate(scope)?)),
            Self::In { value, constants, others } => {
                let value = value.evaluate(scope)?;
                let equals =
                    |other: &'a Node| compare(Comparison::Equal, &value, &other.evaluate(scope)?).ok_or(Fault::Type);
                let listed = constants.contains(&value).ok_or(Fault::Type);
                junction(true, std::iter::once(listed).chain(others.iter().map(equals)))
            }
            Self::Contains(text, needle) => text.test_text(scope, |text| Ok(needle.find(text.as_bytes()).is_some())),
            Self::Regex(text, matcher) => {
                text.test_text(scope, |text| matcher.with(scope, |pattern| Ok(pattern.is_match(text)?)))
            }
            _ => self.evaluate(scope)?.truth(),
        }
    }

    #[inline(always)]
    fn test_text<'a>(&'a self, scope: &Scope<'a>, test: impl FnOnce(&str) -> Outcome<bool>) -> Outcome<bool> {
        let Self::Input(input) = self else { return test(&self.evaluate(scope)?.into_string()?.0) };
        match scope.term(*input) {
            Some(TermRef::String(value) | TermRef::LangString { value, .. }) => test(value),
            _ => Err(Fault::Type),
        }
    }

    fn evaluate_inner<'a>(&'a self, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        let value = match self {
            Self::Input(_) | Self::Number(_) => return self.evaluate(scope),
            Self::Bound(_)
            | Self::Junction { .. }
            | Self::Not(_)
            | Self::Compare(..)
            | Self::SameTerm(_)
            | Self::In { .. }
            | Self::Contains(..)
            | Self::Regex(..) => return self.truth(scope).map(Value::Boolean),
            Self::Constant(term) => return Ok(TermRef::from(term).into()),
            Self::Counter(input) => Some(Value::integer(scope.ids[*input].0)),
            Self::Arithmetic(operator, pair) => {
                let control = scope.environment.control();
                return arithmetic::binary(*operator, &pair[0].evaluate(scope)?, &pair[1].evaluate(scope)?, control);
            }
            Self::Numeric(change, operand) => return arithmetic::unary(*change, &operand.evaluate(scope)?),
            Self::If(parts) => return parts[if parts[0].truth(scope)? { 1 } else { 2 }].evaluate(scope),
            Self::Coalesce(operands) => {
                operands.iter().find_map(|operand| catch(operand.evaluate(scope)).transpose()).transpose()?
            }
            Self::Cast(name, operand) => cast::cast(operand.evaluate(scope)?, name),
            Self::Replace(pair, matcher) => {
                let (text, language) = pair[0].evaluate(scope)?.into_string()?;
                let replacement = pair[1].evaluate(scope)?.into_simple()?;
                let replaced = matcher.with(scope, |pattern| pattern.replace(&text, &replacement, scope))?;
                Some(Value::with_language(replaced.map_or(text, Into::into), language))
            }
            Self::Call(function, arguments) => return functions::call(function, arguments, scope),
            Self::Deep(inner) => return with_stack(|| inner.evaluate(scope)),
        };
        value.ok_or(Fault::Type)
    }
}

/// An error counts only where no operand is decisive.
fn junction(decisive: bool, truths: impl Iterator<Item = Outcome<bool>>) -> Outcome<bool> {
    let mut outcome = Ok(!decisive);
    for truth in truths {
        match catch(truth)? {
            Some(truth) if truth == decisive => return Ok(decisive),
            Some(_) => {}
            None => outcome = Err(Fault::Type),
        }
    }
    outcome
}

impl Matcher {
    fn with<'a, R>(&'a self, scope: &Scope<'a>, work: impl FnOnce(&mut Pattern) -> Outcome<R>) -> Outcome<R> {
        match self {
            Self::Constant { pattern, copies } => {
                let pattern = pattern.as_ref().ok_or(Fault::Type)?;
                copies.with(|copy| work(copy.get_or_insert_with(|| pattern.clone())))
            }
            Self::Computed { pattern, flags, compiled } => {
                let text = |node: &'a Node| node.evaluate(scope)?.into_simple().map(String::from);
                let key = [text(pattern)?, flags.as_ref().map(text).transpose()?.unwrap_or_default()];
                compiled.with(|compiled| compiled.with(key, &scope.environment.control, work))
            }
        }
    }
}

impl<'a> Scope<'a> {
    #[inline(always)]
    pub fn term(&self, input: usize) -> Option<TermRef<'a>> {
        let encoded = &self.terms[input];
        (!encoded.is_empty()).then(|| TermRef::decode(encoded))
    }

    /// Makes sure that a new string of this length may be made. It counts until the solution is done.
    pub fn allow(&self, bytes: usize) -> Result<(), Error> {
        if bytes < SMALL_STRING {
            return Ok(());
        }
        self.environment.control.check()?;
        self.environment.control.reserve(bytes, "a string")?;
        self.reserved.set(self.reserved.get() + bytes);
        check_length(bytes)
    }

    #[inline]
    pub fn append(&self, out: &mut String, text: &str) -> Result<(), Error> {
        let needed = out.len() + text.len();
        if needed > out.capacity() {
            check_length(needed)?;
            let capacity = needed.max(2 * out.capacity()).clamp(64, Dictionary::MAX_TERM_BYTES);
            self.allow(capacity - out.capacity())?;
            out.reserve_exact(capacity - out.len());
        }
        out.push_str(text);
        Ok(())
    }
}

impl Drop for Scope<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.reserved.get() > 0 {
            self.environment.control.release(self.reserved.get());
        }
    }
}

/// Refuses a string that is too long to be a term.
pub fn check_length(bytes: usize) -> Result<(), Error> {
    if bytes <= Dictionary::MAX_TERM_BYTES {
        return Ok(());
    }
    let limit = Dictionary::MAX_TERM_BYTES >> 20;
    let message = format!("a string grows past {limit} MiB, the most memory that one term may take");
    Err(Error::new(ErrorKind::Limit, message))
}
