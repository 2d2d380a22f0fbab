//! Which optimisations are on.

use super::optimizer;
use super::rules::RULES;
use crate::base::{Error, ErrorKind};

/// A switch for each of the planner's optimisations. All are on by default, and switching one off changes no answer.
///
/// ```
/// let mut options = gsmat::QueryOptions::default();
/// options.optimizer.set("filter_pushdown", false)?;
/// assert_eq!(options.optimizer.rules().filter(|rule| !rule.is_on).count(), 1);
/// # Ok::<(), gsmat::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Optimizer {
    /// A bit for each position in the list of rules.
    on: u128,
    /// Tests on little data raise it, to meet the plans for much data.
    pub(crate) inflation: u16,
}

/// One optimisation. A later release may add some, and reorder them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Rule {
    /// What [`Optimizer::set`] knows it by.
    pub name: &'static str,
    /// What it does, in one line.
    pub does: &'static str,
    /// Whether it helps to choose the physical plan. Otherwise it rewrites the logical plan.
    pub is_strategy: bool,
    /// Whether it is switched on.
    pub is_on: bool,
}

const _: () = assert!(RULES.len() <= u128::BITS as usize);

impl Default for Optimizer {
    fn default() -> Self {
        Self { on: u128::MAX, inflation: 1 }
    }
}

impl Optimizer {
    /// Every optimisation, in the order in which they are tried.
    pub fn rules(self) -> impl Iterator<Item = Rule> {
        RULES.iter().enumerate().map(move |(at, (name, does, rule))| {
            let is_strategy = !matches!(rule, optimizer::Rule::Rewrite(..) | optimizer::Rule::RewriteQuery(_));
            Rule { name, does, is_strategy, is_on: self.on >> at & 1 == 1 }
        })
    }

    /// Switches one optimisation. It fails, with [`ErrorKind::Unsupported`], if none has that name.
    pub fn set(&mut self, name: &str, on: bool) -> Result<(), Error> {
        let unknown = || Error::new(ErrorKind::Unsupported, format!("the optimizer has no rule named {name:?}"));
        let at = RULES.iter().position(|rule| rule.0 == name).ok_or_else(unknown)?;
        self.on = self.on & !(1 << at) | u128::from(on) << at;
        Ok(())
    }

    /// The optimizer with every switch on, or every switch off.
    #[must_use]
    pub fn with_all(self, on: bool) -> Self {
        Self { on: if on { u128::MAX } else { 0 }, ..self }
    }

    pub(super) fn rules_on(self) -> Vec<(&'static str, &'static optimizer::Rule)> {
        let (mut rules, mut bits) = (Vec::from_iter(RULES.iter().map(|rule| (rule.0, rule.2))), 0..);
        rules.retain(|_| bits.next().is_some_and(|at| self.on >> at & 1 == 1));
        rules
    }
}
