//! Finds the ids of the stored terms that may equal a value, such as `1` and `1.0`.

use std::ops::Range;

use crate::model::{Kind, SortKey, TermRef};
use crate::store::{Dictionary, TermId};

/// Holds every stored term that may be equal to this one, or not ordered against it by its id.
pub fn equal_values(term: TermRef<'_>, dictionary: &Dictionary) -> Range<TermId> {
    // An instant without a time zone may lie 14 hours either way. Instants count in 10^-18 seconds.
    const ZONE: i128 = 15 * 3600 * 10i128.pow(18);
    let key = SortKey::of(term);
    let between = |low: (u64, i128), high: (u64, i128)| {
        dictionary.partition_point(key.kind, |stored| stored.magnitude < low)
            ..dictionary.partition_point(key.kind, |stored| stored.magnitude <= high)
    };
    // A large number equals the infinite float that it rounds to.
    let may_meet_infinity = |number: f64| {
        let infinity = (SortKey::coarse(f64::INFINITY.copysign(number)), 0);
        key.magnitude == infinity || !between(infinity, infinity).is_empty()
    };
    match key.kind {
        Kind::Number => match term.value().parse::<f64>() {
            // A comparison with an xsd:float rounds the other side to one.
            Ok(number) if number.abs() < 1e38 || (number.is_finite() && !may_meet_infinity(number)) => {
                let slack = number.abs() * 1e-6 + 1e-44;
                between((SortKey::coarse(number - slack), i128::MIN), (SortKey::coarse(number + slack), i128::MAX))
            }
            _ => dictionary.section(Kind::Number),
        },
        kind if kind.is_instant() => {
            between((0, key.magnitude.1.saturating_sub(ZONE)), (0, key.magnitude.1.saturating_add(ZONE)))
        }
        Kind::Boolean => dictionary.section(Kind::Boolean),
        Kind::Duration => between(key.magnitude, key.magnitude),
        _ => match dictionary.search(&key) {
            Ok(id) => id..TermId(id.0 + 1),
            Err(next) => next..next,
        },
    }
}
