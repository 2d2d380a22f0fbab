//! An integer or a decimal as the digits that spell it. These compare exactly at any length, with no arithmetic.

use std::cmp::Ordering;
use std::fmt;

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

    pub fn without_fraction(self) -> Self {
        Self::new(self.is_negative, self.whole, "")
    }

    fn new(has_minus: bool, whole: &'a str, fraction: &'a str) -> Self {
        Self { is_negative: has_minus && whole.len() + fraction.len() > 0, whole, fraction }
    }
}

/// The shortest spelling that has a digit before any point.
impl fmt::Display for Digits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, zero) = (if self.is_negative { "-" } else { "" }, if self.whole.is_empty() { "0" } else { "" });
        let point = if self.fraction.is_empty() { "" } else { "." };
        write!(f, "{sign}{zero}{}{point}{}", self.whole, self.fraction)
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
