//! A set of variables. Most queries have under 64, and their sets never allocate.

use crate::sparql::algebra::Variable;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Variables {
    low: u64,
    /// Those from 64 on, in ascending order.
    high: Vec<Variable>,
}

impl Variables {
    #[inline]
    pub fn contains(&self, variable: Variable) -> bool {
        if variable.0 < 64 { self.low >> variable.0 & 1 == 1 } else { self.high.binary_search(&variable).is_ok() }
    }

    pub fn insert(&mut self, variable: Variable) {
        if variable.0 < 64 {
            self.low |= 1 << variable.0;
        } else if let Err(at) = self.high.binary_search(&variable) {
            self.high.insert(at, variable);
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.low |= other.low;
        self.extend(other.high.iter().copied());
    }

    pub fn with(mut self, variable: Variable) -> Self {
        self.insert(variable);
        self
    }

    pub fn union(&self, other: &Self) -> Self {
        let (mut larger, smaller) =
            if self.len() >= other.len() { (self.clone(), other) } else { (other.clone(), self) };
        larger.add(smaller);
        larger
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let (few, many) = if self.high.len() <= other.high.len() { (self, other) } else { (other, self) };
        Self { low: self.low & other.low, high: few.high.iter().copied().filter(|&own| many.contains(own)).collect() }
    }

    pub fn without(&self, other: &Self) -> Self {
        let high = self.high.iter().copied().filter(|&own| !other.contains(own)).collect();
        Self { low: self.low & !other.low, high }
    }

    pub fn meets(&self, other: &Self) -> bool {
        !self.intersection(other).is_empty()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.low & !other.low == 0 && self.high.iter().all(|&own| other.contains(own))
    }

    pub fn len(&self) -> usize {
        self.low.count_ones() as usize + self.high.len()
    }

    pub fn is_empty(&self) -> bool {
        self.low == 0 && self.high.is_empty()
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = Variable> {
        let rests = std::iter::successors(Some(self.low), |rest| Some(rest & rest.wrapping_sub(1)));
        let low = rests.take_while(|&rest| rest != 0).map(|rest| Variable(rest.trailing_zeros()));
        low.chain(self.high.iter().copied())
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
