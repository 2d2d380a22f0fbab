//! Numbers the variables, and knows which are in scope.
//!
//! A subquery starts with no names, so its variables get numbers of their own. At its end, those that it projects are
//! declared the same as their namesakes outside, and one pass over the finished algebra applies all such aliases.

use hashbrown::{HashMap, HashSet};

use crate::model::Variable;

/// Room for so many is made at once: growing step by step takes longer than the rest of numbering them.
const USUAL_VARIABLES: usize = 14;

pub type Names<'a> = HashMap<&'a str, Variable>;

#[derive(Default)]
pub struct Scope<'a> {
    /// The variables of the innermost query.
    by_name: Names<'a>,
    variables: Vec<Details<'a>>,
    /// The variables that the patterns read so far put in scope, in the order of the text, with repeats.
    bindings: Vec<Binding>,
    has_aliases: bool,
}

struct Details<'a> {
    name: Name<'a>,
    /// The length of `bindings` just after the last entry for this variable.
    bound_until: usize,
    was_ever_bound: bool,
    same_as: Option<Variable>,
}

#[derive(Clone, Copy)]
pub enum Name<'a> {
    Written(&'a str),
    /// With its `_:`.
    BlankLabel(&'a str),
    AnonymousBlank,
    /// Of an aggregate or an unnamed grouping key.
    Computed,
}

struct Binding {
    variable: Variable,
    /// What `bound_until` was before.
    earlier: usize,
}

/// A point in the text, from which on bindings are asked about.
#[derive(Clone, Copy)]
pub struct Mark(usize);

impl<'a> Scope<'a> {
    pub fn named(&mut self, name: &'a str) -> Variable {
        if let Some(&variable) = self.by_name.get(name) {
            return variable;
        }
        if self.by_name.is_empty() {
            self.by_name.reserve(USUAL_VARIABLES);
            self.variables.reserve(USUAL_VARIABLES);
            self.bindings.reserve(2 * USUAL_VARIABLES);
        }
        let variable = self.add(Name::Written(name));
        self.by_name.insert(name, variable);
        variable
    }

    /// Another variable that is shown under the same name.
    pub fn namesake(&mut self, variable: Variable) -> Variable {
        let namesake = self.add(Name::Written(self.name(variable)));
        self.variables[namesake.0 as usize].was_ever_bound = true;
        namesake
    }

    pub fn add(&mut self, name: Name<'a>) -> Variable {
        self.variables.push(Details { name, bound_until: 0, was_ever_bound: false, same_as: None });
        Variable(self.variables.len() as u32 - 1)
    }

    /// The name that the text gives the variable.
    pub fn name(&self, variable: Variable) -> &'a str {
        match self.variables[variable.0 as usize].name {
            Name::Written(name) | Name::BlankLabel(name) => name,
            Name::AnonymousBlank => "_:",
            Name::Computed => "_",
        }
    }

    pub fn mark(&self) -> Mark {
        Mark(self.bindings.len())
    }

    /// Puts in scope a variable that gets a value here.
    pub fn bind(&mut self, variable: Variable) {
        self.pass_on(variable);
        self.variables[variable.0 as usize].was_ever_bound = true;
    }

    /// Puts in scope a variable that has a value only if something else binds it, as a grouping key does.
    pub fn pass_on(&mut self, variable: Variable) {
        let details = &mut self.variables[variable.0 as usize];
        self.bindings.push(Binding { variable, earlier: details.bound_until });
        details.bound_until = self.bindings.len();
    }

    /// The variables of the text that something binds, or those that nothing does, with their names.
    pub fn written(&self, bound: bool) -> impl Iterator<Item = (Variable, &'a str)> {
        let chosen =
            (0..).zip(&self.variables).filter(move |(_, own)| own.was_ever_bound == bound && own.same_as.is_none());
        chosen
            .filter_map(|(at, own)| if let Name::Written(name) = own.name { Some((Variable(at), name)) } else { None })
    }

    pub fn is_bound_since(&self, mark: Mark, variable: Variable) -> bool {
        self.variables[variable.0 as usize].bound_until > mark.0
    }

    /// In the order in which they first appear.
    pub fn bound_since(&self, mark: Mark) -> Vec<Variable> {
        let firsts = self.bindings[mark.0..].iter().filter(|binding| binding.earlier <= mark.0);
        firsts.map(|binding| binding.variable).collect()
    }

    /// Takes out of scope what was bound since the mark, as the end of MINUS, EXISTS or a grouping does.
    pub fn unbind_since(&mut self, mark: Mark) {
        for binding in self.bindings.drain(mark.0..).rev() {
            self.variables[binding.variable.0 as usize].bound_until = binding.earlier;
        }
    }

    /// Ends a template, or the list of DESCRIBE, which stand before the pattern and bind none of their variables.
    pub fn leave_template(&mut self, mark: Mark) {
        for binding in &self.bindings[mark.0..] {
            self.variables[binding.variable.0 as usize].was_ever_bound = false;
        }
        self.unbind_since(mark);
    }

    pub fn enter_subquery(&mut self) -> (Names<'a>, Mark) {
        (std::mem::take(&mut self.by_name), self.mark())
    }

    pub fn leave_subquery(&mut self, (outer_names, mark): (Names<'a>, Mark), projected: &[Variable]) {
        self.by_name = outer_names;
        self.unbind_since(mark);
        for &inner in projected {
            let outer = *self.by_name.entry(self.name(inner)).or_insert(inner);
            if outer != inner {
                self.variables[inner.0 as usize].same_as = Some(outer);
                self.has_aliases = true;
            }
            self.pass_on(outer);
            self.variables[outer.0 as usize].was_ever_bound |= self.variables[inner.0 as usize].was_ever_bound;
        }
    }

    /// The name of each variable and, if some turned out to be the same, the final number of each.
    pub fn finish(self) -> (Vec<String>, Option<Vec<Variable>>) {
        let (mut names, mut numbers) = (Vec::with_capacity(self.variables.len()), Vec::new());
        for details in &self.variables {
            // An outer variable is always older than its alias.
            let number = details.same_as.map_or(Variable(names.len() as u32), |outer| numbers[outer.0 as usize]);
            numbers.extend(self.has_aliases.then_some(number));
            if details.same_as.is_none() {
                names.push(match details.name {
                    Name::Written(name) | Name::BlankLabel(name) => name.to_owned(),
                    Name::AnonymousBlank => format!("_:{}", number.0),
                    Name::Computed => format!("_{}", number.0),
                });
            }
        }
        (names, self.has_aliases.then_some(numbers))
    }
}

/// Keeps the first of each.
pub fn without_repeats(mut variables: Vec<Variable>) -> Vec<Variable> {
    if variables.is_sorted_by(|before, after| before < after) {
        return variables;
    }
    let mut seen = HashSet::with_capacity(variables.len());
    variables.retain(|&variable| seen.insert(variable));
    variables
}
