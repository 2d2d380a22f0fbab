//! The algebra and both kinds of plan as text: a line for each operator, with the operators inside it indented.

mod algebra;
mod logical;
mod physical;

pub use algebra::algebra;
pub use physical::{ProfileNode, profile};

use super::logical::{Closure, Modifier};
use crate::base::with_stack;
use crate::model::{Term, Variable};
use crate::sparql::{Aggregate, Expression, Names, Path, Slot};
use crate::store::{Operand, Store};

/// What it takes to write a plan, which has ids in place of terms.
pub struct Printer<'p> {
    pub names: Names<'p>,
    pub store: &'p Store,
    /// The terms whose ids follow the store's.
    pub constants: &'p [Term],
}

/// An operator, its detail, and the operators inside it.
struct Tree(&'static str, String, Vec<Tree>);

fn text(trees: &[Tree]) -> String {
    fn write(trees: &[Tree], depth: usize, out: &mut String) {
        for Tree(operator, detail, children) in trees {
            out.extend([&"  ".repeat(depth), format!("{operator} {detail}").trim_end(), "\n"]);
            with_stack(|| write(children, depth + 1, out));
        }
    }
    let mut out = String::new();
    write(trees, 0, &mut out);
    out
}

fn words<T>(items: impl IntoIterator<Item = T>, write: impl FnMut(T) -> String) -> String {
    items.into_iter().map(write).collect::<Vec<_>>().join(" ")
}

impl Printer<'_> {
    fn operand(&self, operand: Operand) -> String {
        let dictionary = self.store.dictionary();
        match operand {
            Operand::Variable(variable) => self.names.variable(variable),
            Operand::Constant(id) if id < dictionary.end() => self.names.term(&dictionary.term(id)),
            Operand::Constant(id) => self.names.term(&self.constants[id.index() - dictionary.end().index()]),
        }
    }
}

impl Names<'_> {
    fn all(&self, variables: impl IntoIterator<Item = impl std::borrow::Borrow<Variable>>) -> String {
        words(variables, |variable| self.variable(*variable.borrow()))
    }

    fn path_pattern(&self, subject: &Slot, path: &Path, object: &Slot) -> String {
        format!("{} {} {}", self.slot(subject), self.path(path), self.slot(object))
    }

    fn closure(&self, Closure { written: (subject, path, object), .. }: &Closure) -> String {
        self.path_pattern(subject, path, object)
    }

    fn binding(&self, value: &Expression, variable: Variable) -> String {
        format!("{} AS {}", self.expression(value), self.variable(variable))
    }

    fn grouping(&self, keys: &[Variable], aggregates: &[(Variable, Aggregate)]) -> String {
        let named = words(aggregates, |(name, own)| format!("({} AS {})", self.aggregate(own), self.variable(*name)));
        format!("{} {named}", self.all(keys)).trim().to_owned()
    }

    fn modifier(&self, modifier: &Modifier) -> (&'static str, String) {
        match modifier {
            Modifier::Group { keys, aggregates } => ("group", self.grouping(keys, aggregates)),
            Modifier::Sort { keys, top, .. } => {
                let keys = words(keys, |&(key, descending)| sort_key(self.variable(key), descending));
                ("sort", keys + &top.map(|top| format!(" (top {top})")).unwrap_or_default())
            }
            Modifier::Distinct(variables) => ("distinct", self.all(variables)),
            Modifier::Sample(count) => ("draw", count.to_string()),
            Modifier::Slice { offset, limit } => ("slice", slice(*offset, *limit)),
        }
    }
}

fn sort_key(key: String, descending: bool) -> String {
    if descending { format!("DESC({key})") } else { key }
}

fn slice(offset: u64, limit: Option<u64>) -> String {
    let parts = [("LIMIT", limit), ("OFFSET", Some(offset).filter(|&offset| offset > 0))];
    words(parts.into_iter().filter_map(|(name, count)| Some(format!("{name} {}", count?))), |part| part)
}
