//! Example: under `FILTER(?price < 10)`, the steps that bind `?price` look only at the ids of the numbers up to 10.
//! The filter stays, so a range may hold too many ids, but never too few.
//!
//! Precondition: the filter compares a variable with a constant or tests its prefix, and all ids are in the order of
//! their terms.

use super::*;
use crate::model::{Kind, SortKey};
use crate::plan::logical::IdRanges;
use crate::plan::physical::equal_values;
use crate::store::Dictionary;

pub static RULE: Rule = Rule::Rewrite(Item::is_filter, |filter, block, scope| block.push(with_ranges(filter, scope)));

pub fn with_ranges(mut filter: Element, scope: &Scope<'_>) -> Element {
    if let Item::Filter(condition, ranges @ None) = &mut filter.item
        && !scope.context.store.has_unsorted_terms()
    {
        *ranges = ranges_of(condition, scope.context.store.dictionary());
    }
    filter
}

fn ranges_of(condition: &Expression, dictionary: &Dictionary) -> Option<IdRanges> {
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
                Kind::Blank | Kind::Iri | Kind::Boolean | Kind::LangString | Kind::Other => return None,
                _ if below => section.start..equal.end,
                _ => equal.start..section.end,
            };
            Some(IdRanges { variable, ranges: vec![range] })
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
                    let typed = Kind::BY_VALUE.into_iter().chain([Kind::Other]);
                    ranges.extend(typed.map(|kind| dictionary.section(kind)));
                    ranges.push(starting(Kind::Iri));
                    variable
                }
                _ => return None,
            };
            Some(IdRanges { variable, ranges })
        }
        _ => None,
    }
}

/// What every match of a regular expression without flags begins with.
fn literal_prefix(pattern: &str) -> Option<&str> {
    let rest = pattern.strip_prefix('^').filter(|rest| !rest.contains('|'))?;
    let end = rest.find(|c: char| !c.is_alphanumeric() && !" /:#_-".contains(c)).unwrap_or(rest.len());
    // Quantifiers may be stacked, as in `b+*`.
    let last_is_optional = rest[end..].trim_start_matches('+').starts_with(['?', '*', '{']);
    let mut prefix = rest[..end].chars();
    if last_is_optional {
        prefix.next_back();
    }
    Some(prefix.as_str())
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
