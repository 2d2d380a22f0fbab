//! A set of variables. Planning makes hundreds for each query. Most queries have under 64 variables, and their sets
//! are one word; all that concerns the others is kept out of line.

use crate::model::Variable;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variables {
    low: u64,
    high: Option<High>,
}

/// The variables from 64 on, in ascending order. Never empty.
#[derive(Debug, PartialEq, Eq, Hash)]
#[expect(clippy::box_collection, reason = "a thin pointer halves every set")]
struct High(Box<Vec<Variable>>);

impl Clone for High {
    #[cold]
    #[inline(never)]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl Variables {
    fn high(&self) -> &[Variable] {
        self.high.as_ref().map_or(&[], |high| &high.0)
    }

    #[inline]
    pub fn contains(&self, variable: Variable) -> bool {
        if variable.0 < 64 { self.low >> variable.0 & 1 == 1 } else { self.contains_high(variable) }
    }

    #[cold]
    fn contains_high(&self, variable: Variable) -> bool {
        self.high().binary_search(&variable).is_ok()
    }

    #[inline]
    pub fn insert(&mut self, variable: Variable) {
        if variable.0 < 64 { self.low |= 1 << variable.0 } else { self.insert_high(&[variable]) }
    }

    #[cold]
    fn insert_high(&mut self, variables: &[Variable]) {
        let High(high) = self.high.get_or_insert_with(|| High(Box::default()));
        for variable in variables {
            if let Err(at) = high.binary_search(variable) {
                high.insert(at, *variable);
            }
        }
    }

    /// Those of the high variables that `other` has, or those that it lacks.
    #[cold]
    fn select_high(&self, other: &Self, shared: bool) -> Option<High> {
        let chosen: Vec<_> = self.high().iter().copied().filter(|&own| other.contains(own) == shared).collect();
        (!chosen.is_empty()).then(|| High(chosen.into()))
    }

    #[inline]
    pub fn add(&mut self, other: &Self) {
        self.low |= other.low;
        if let Some(High(high)) = &other.high {
            self.insert_high(high);
        }
    }

    #[inline]
    pub fn with(mut self, variable: Variable) -> Self {
        self.insert(variable);
        self
    }

    /// The one with fewer high variables, and the other.
    #[inline]
    fn by_size<'v>(&'v self, other: &'v Self) -> (&'v Self, &'v Self) {
        if self.high().len() <= other.high().len() { (self, other) } else { (other, self) }
    }

    pub fn union(&self, other: &Self) -> Self {
        let (few, many) = self.by_size(other);
        let mut all = many.clone();
        all.add(few);
        all
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let (few, many) = self.by_size(other);
        Self { low: self.low & other.low, high: few.high.as_ref().and_then(|_| few.select_high(many, true)) }
    }

    #[inline]
    pub fn without(&self, other: &Self) -> Self {
        Self { low: self.low & !other.low, high: self.high.as_ref().and_then(|_| self.select_high(other, false)) }
    }

    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        self.low & other.low != 0 || self.high.is_some() && !self.intersection(other).is_empty()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.low & !other.low == 0 && self.high().iter().all(|&own| other.contains_high(own))
    }

    pub fn len(&self) -> usize {
        self.low.count_ones() as usize + self.high().len()
    }

    /// The variable, if there is just one.
    pub fn sole(&self) -> Option<Variable> {
        self.iter().next().filter(|_| self.len() == 1)
    }

    pub fn is_empty(&self) -> bool {
        self.low == 0 && self.high.is_none()
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = Variable> {
        let (mut low, mut high) = (self.low, self.high().iter());
        std::iter::from_fn(move || {
            let lowest = (low != 0).then(|| Variable(low.trailing_zeros()));
            low &= low.wrapping_sub(1);
            lowest.or_else(|| high.next().copied())
        })
    }
}

impl Extend<Variable> for Variables {
    fn extend<I: IntoIterator<Item = Variable>>(&mut self, variables: I) {
        variables.into_iter().for_each(|variable| self.insert(variable));
    }
}

impl FromIterator<Variable> for Variables {
    fn from_iter<I: IntoIterator<Item = Variable>>(variables: I) -> Self {
        let mut set = Self::default();
        set.extend(variables);
        set
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn sets_on_both_sides_of_the_word_act_as_plain_sets() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let [a, b] = [0, 1].map(|_| (0..random.usize(..5)).map(|_| Variable(random.u32(60..68))).collect());
            let [first, second] = [&a, &b].map(|set: &BTreeSet<_>| Variables::from_iter(set.iter().copied()));
            for (found, expected) in [
                (first.union(&second), &a | &b),
                (first.intersection(&second), &a & &b),
                (first.without(&second), &a - &b),
            ] {
                assert!(found.iter().eq(expected.iter().copied()), "{a:?} and {b:?}");
                assert_eq!((found.len(), found.is_empty()), (expected.len(), expected.is_empty()));
                assert_eq!(found, expected.into_iter().collect());
            }
            assert_eq!((first.meets(&second), first.is_subset(&second)), (!a.is_disjoint(&b), a.is_subset(&b)));
        }
    }
}
