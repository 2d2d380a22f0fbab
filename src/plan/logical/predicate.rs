//! Join predicates: the filters that relate two values in a way that an index on one of them can answer.

use crate::sparql::{Comparison, Expression, Function, Operator, Variables};

#[derive(Clone, Copy)]
pub struct JoinPredicate<'e> {
    pub left: &'e Expression,
    pub relation: Relation,
    pub right: &'e Expression,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    /// `sameTerm`.
    SameTerm,
    /// `=`, `<` and the like, by value.
    Compare(Comparison),
    /// The text of one side lies within that of the other.
    Text { right_is_part: bool, position: TextPosition },
}

#[derive(Clone, Copy, PartialEq)]
pub enum TextPosition {
    Start,
    End,
    Anywhere,
}

impl<'e> JoinPredicate<'e> {
    pub fn of(condition: &'e Expression) -> Option<Self> {
        let (left, relation, right) = match condition {
            Expression::SameTerm(left, right) => (&**left, Relation::SameTerm, &**right),
            Expression::Compare(comparison, left, right) => (&**left, Relation::Compare(*comparison), &**right),
            Expression::Call(function, arguments) => {
                let position = match function {
                    Function::StrStarts => TextPosition::Start,
                    Function::StrEnds => TextPosition::End,
                    Function::Contains => TextPosition::Anywhere,
                    _ => return None,
                };
                let [whole, part] = arguments.as_array()?;
                (whole, Relation::Text { right_is_part: true, position }, part)
            }
            _ => return None,
        };
        Some(Self { left, relation, right })
    }

    pub fn is_equality(&self) -> bool {
        matches!(self.relation, Relation::SameTerm | Relation::Compare(Comparison::Equal))
    }

    /// The predicate as it is, and with its sides exchanged.
    pub fn both_ways(self) -> [Self; 2] {
        let relation = match self.relation {
            Relation::SameTerm => Relation::SameTerm,
            Relation::Compare(comparison) => Relation::Compare(comparison.mirrored()),
            Relation::Text { right_is_part, position } => Relation::Text { right_is_part: !right_is_part, position },
        };
        [self, Self { left: self.right, relation, right: self.left }]
    }

    /// The variables of each side, if few pairs pass: under an equality, a shared text or `ABS(a - b) < c`.
    pub fn selective_sides(&self) -> Option<[Variables; 2]> {
        use {Comparison::*, Expression::*};
        let sides = match (self.relation, self.left) {
            (Relation::Compare(Less | LessOrEqual), Call(Function::Abs, operands)) => match &operands[..] {
                [Arithmetic(Operator::Subtract, a, b)] => [&**a, &**b],
                _ => return None,
            },
            (Relation::Compare(_), _) if !self.is_equality() => return None,
            _ => [self.left, self.right],
        };
        let [a, b] = sides.map(Expression::variables);
        (!a.is_empty() && !b.is_empty() && !a.meets(&b)).then_some([a, b])
    }
}
