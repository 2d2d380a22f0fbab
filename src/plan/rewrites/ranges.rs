//! Range and prefix filters as ranges of ids, which follow the order of the terms.
//!
//! The filter itself stays. So a range may hold too much, but never too little.

use std::ops::Range;

use crate::base::Error;
use crate::model::vocabulary::XSD;
use crate::model::{Kind, SortKey, TermRef};
use crate::plan::logical::{Block, Element, Item, Lowering, Restriction};
use crate::sparql::algebra::{Comparison, Expression, Function};
use crate::store::{Dictionary, TermId};

pub fn restrict_to_id_ranges(
    mut element: Element,
    block: &mut Block,
    lowering: &Lowering<'_, '_>,
) -> Result<(), Error> {
    restrict(&mut element, lowering);
    block.push(element);
    Ok(())
}

pub(super) fn restrict(element: &mut Element, lowering: &Lowering<'_, '_>) {
    if let Item::Filter(condition, restriction @ None) = &mut element.item
        && !lowering.store.has_unsorted_terms()
    {
        *restriction = restriction_of(condition, lowering.store.dictionary());
    }
}

fn restriction_of(condition: &Expression, dictionary: &Dictionary) -> Option<Restriction> {
    use Expression::{Call, Compare, Constant, Variable};
    match condition {
        Compare(comparison, a, b) => {
            let (variable, term, flipped) = match (&**a, &**b) {
                (Variable(variable), Constant(term)) => (*variable, term, false),
                (Constant(term), Variable(variable)) => (*variable, term, true),
                _ => return None,
            };
            let key = SortKey::of(term.into());
            let (equal, section) = (equal_values(term.into(), dictionary), dictionary.section(key.kind));
            let below = matches!(comparison, Comparison::Less | Comparison::LessOrEqual) != flipped;
            let range = match key.kind {
                _ if *comparison == Comparison::Equal => equal,
                Kind::Number | Kind::DateTime | Kind::Date | Kind::String if below => section.start..equal.end,
                Kind::Number | Kind::DateTime | Kind::Date | Kind::String => equal.start..section.end,
                _ => return None,
            };
            Some(Restriction { variable, ranges: vec![range] })
        }
        Call(function @ (Function::StrStarts | Function::Regex), arguments) => {
            let [text, Constant(pattern)] = &arguments[..] else { return None };
            let prefix = if *function == Function::Regex { literal_prefix(pattern.value())? } else { pattern.value() };
            let starting = |kind| dictionary.starting_with(kind, prefix);
            let mut ranges = vec![starting(Kind::String), starting(Kind::LangString)];
            let variable = match text {
                Variable(variable) => *variable,
                Call(Function::Str, inner) => {
                    let [Variable(variable)] = inner[..] else { return None };
                    let by_value = [Kind::Number, Kind::Boolean, Kind::DateTime, Kind::Date, Kind::Other];
                    ranges.extend(by_value.map(|kind| dictionary.section(kind)));
                    ranges.push(starting(Kind::Iri));
                    variable
                }
                _ => return None,
            };
            Some(Restriction { variable, ranges })
        }
        _ => None,
    }
}

/// What every match of a regular expression without flags begins with.
fn literal_prefix(pattern: &str) -> Option<&str> {
    let rest = pattern.strip_prefix('^').filter(|rest| !rest.contains('|'))?;
    let end = rest.find(|c: char| !c.is_alphanumeric() && !" /:#_-".contains(c)).unwrap_or(rest.len());
    let last_is_optional = rest[end..].starts_with(['?', '*', '{']);
    let mut prefix = rest[..end].chars();
    if last_is_optional {
        prefix.next_back();
    }
    Some(prefix.as_str())
}

/// Holds every stored term that may be equal to this one, or not ordered against it by its id.
pub fn equal_values(term: TermRef<'_>, dictionary: &Dictionary) -> Range<TermId> {
    // An instant without a time zone may lie 14 hours either way. Instants count in 10^-18 seconds.
    const ZONE: i128 = 15 * 3600 * 10i128.pow(18);
    let key = SortKey::of(term);
    let between = |low: (u64, i128), high: (u64, i128)| {
        dictionary.partition_point(key.kind, |stored| stored.magnitude < low)
            ..dictionary.partition_point(key.kind, |stored| stored.magnitude <= high)
    };
    match key.kind {
        Kind::Number => match term.value().parse::<f64>() {
            // A comparison with an xsd:float rounds the other side to one.
            Ok(number) if number.abs() < 1e38 => {
                let slack = number.abs() * 1e-6 + 1e-17;
                between((SortKey::coarse(number - slack), i128::MIN), (SortKey::coarse(number + slack), i128::MAX))
            }
            _ => dictionary.section(Kind::Number),
        },
        Kind::DateTime | Kind::Date => {
            between((0, key.magnitude.1.saturating_sub(ZONE)), (0, key.magnitude.1.saturating_add(ZONE)))
        }
        Kind::Boolean => dictionary.section(Kind::Boolean),
        // Durations, times and the like are stored by their spelling. Here that begins with the datatype.
        Kind::Other if key.spelling.0.starts_with(XSD) => dictionary.starting_with(Kind::Other, XSD),
        _ => match dictionary.search(&key) {
            Ok(id) => id..TermId(id.0 + 1),
            Err(next) => next..next,
        },
    }
}

#[cfg(test)]
mod tests {
    use super::literal_prefix;

    #[test]
    fn a_prefix_ends_where_the_pattern_leaves_a_choice() {
        let cases = [("^abc", Some("abc")), ("^ab?", Some("a")), ("^aé*x", Some("a")), ("^a.c", Some("a"))];
        for (pattern, prefix) in cases.into_iter().chain([("abc", None), ("^a|b", None), ("^(?i)a", Some(""))]) {
            assert_eq!(literal_prefix(pattern), prefix, "{pattern}");
        }
    }
}
