//! Finds the place in a query where its rows run out: a pattern that matches nothing, or the first join, filter or MINUS
//! that takes rows and gives none.

use super::probe::{Prober, within};
use super::{brief, rows};
use crate::sparql::{Expression, Pattern, Slot};

pub struct Emptiness {
    pub sentence: String,
    /// What the sentence says to have no solution, and what it says to have so many.
    #[cfg(test)]
    pub claims: (Pattern, Option<(Pattern, Option<u64>)>),
}

/// `None` if the pattern has solutions, or the probes cannot tell where they end.
pub fn find(prober: &Prober<'_>, mut pattern: &Pattern) -> Option<Emptiness> {
    let (names, mut search) = (prober.names(), Search { prober, graph: None });
    loop {
        pattern = match pattern {
            Pattern::Slice { inner, limit: Some(0), .. } => return search.ran_out(pattern, inner, "LIMIT 0".into()),
            Pattern::Slice { inner, offset: offset @ 1.., .. } if !search.is_empty(inner)? => {
                return search.ran_out(pattern, inner, format!("OFFSET {offset}"));
            }
            Pattern::Minus { left, right } if !search.is_empty(left)? => {
                return search.ran_out(pattern, left, format!("MINUS {{ {} }}", names.pattern(right)));
            }
            Pattern::Filter { inner, condition } if !search.is_empty(inner)? => {
                let conjuncts = condition.conjuncts();
                let first = |count: usize| {
                    let condition = Expression::And(conjuncts[..count].iter().copied().cloned().collect());
                    if count == 0 { (**inner).clone() } else { Pattern::Filter { inner: inner.clone(), condition } }
                };
                let count = search.shortest_empty(conjuncts.len(), first)?;
                let place = match **inner {
                    Pattern::Group { .. } => format!("HAVING({})", names.expression(conjuncts[count - 1])),
                    _ => names.filter(conjuncts[count - 1]),
                };
                return search.ran_out(&first(count), &first(count - 1), place);
            }
            Pattern::Join(parts) if !parts.is_empty() => {
                let first = |count: usize| Pattern::Join(parts[..count].to_vec());
                let count = search.shortest_empty(parts.len(), first)?;
                let last = &parts[count - 1];
                if count > 1 && !search.is_empty(last)? {
                    return search.ran_out(&first(count), &first(count - 1), names.pattern(last));
                }
                last
            }
            Pattern::Graph { name, inner } => {
                search.graph = Some(name);
                inner
            }
            Pattern::Triple(_)
            | Pattern::Path { .. }
            | Pattern::Values { .. }
            | Pattern::Union(_)
            | Pattern::Join(_) => {
                let empty = within(search.graph, pattern.clone());
                return search.is_empty(pattern)?.then(|| Emptiness {
                    sentence: format!("Nothing matches `{}`.", brief(names.pattern(&empty))),
                    #[cfg(test)]
                    claims: (empty, None),
                });
            }
            _ => pattern.parts()[0],
        };
    }
}

struct Search<'s> {
    prober: &'s Prober<'s>,
    graph: Option<&'s Slot>,
}

impl Search<'_> {
    fn is_empty(&self, pattern: &Pattern) -> Option<bool> {
        self.prober.is_empty(within(self.graph, pattern.clone()))
    }

    /// The fewest of so many parts that have no solution together, given that all have none.
    fn shortest_empty(&self, parts: usize, first: impl Fn(usize) -> Pattern) -> Option<usize> {
        let (mut with_rows, mut empty) = (0, parts);
        while with_rows + 1 < empty {
            let middle = with_rows.midpoint(empty);
            *if self.is_empty(&first(middle))? { &mut empty } else { &mut with_rows } = middle;
        }
        Some(empty)
    }

    /// `after` is `before` with what stands at the place.
    fn ran_out(&self, after: &Pattern, before: &Pattern, place: String) -> Option<Emptiness> {
        self.is_empty(after)?.then_some(())?;
        let count = self.prober.count(within(self.graph, before.clone()));
        let took = count.map_or(String::new(), |count| format!(", which took {}", rows(count)));
        Some(Emptiness {
            sentence: format!("The rows ran out at `{}`{took}.", brief(place)),
            #[cfg(test)]
            claims: (within(self.graph, after.clone()), Some((within(self.graph, before.clone()), count))),
        })
    }
}
