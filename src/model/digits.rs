//! An integer or a decimal as the digits that spell it. These compare exactly at any length, with no arithmetic.

use std::cmp::Ordering;

/// `-012.50` is negative, with the whole part `12` and the fraction `5`. Zero has no digits and no sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digits<'a> {
    pub(super) is_negative: bool,
    pub(super) whole: &'a str,
    pub(super) fraction: &'a str,
}

impl<'a> Digits<'a> {
    /// `lexical` is a valid `xsd:decimal`.
    pub fn of(lexical: &'a str) -> Self {
        let unsigned = lexical.strip_prefix(['+', '-']).unwrap_or(lexical);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        Self::new(lexical.starts_with('-'), whole.trim_start_matches('0'), fraction.trim_end_matches('0'))
    }

    fn new(has_minus: bool, whole: &'a str, fraction: &'a str) -> Self {
        Self { is_negative: has_minus && whole.len() + fraction.len() > 0, whole, fraction }
    }
}

impl Ord for Digits<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let size = |digits: &Self| (digits.whole.len(), digits.whole, digits.fraction);
        let by_size = size(self).cmp(&size(other));
        other.is_negative.cmp(&self.is_negative).then(if self.is_negative { by_size.reverse() } else { by_size })
    }
}

impl PartialOrd for Digits<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
