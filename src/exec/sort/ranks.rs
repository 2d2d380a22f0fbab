//! Integers that sort as a column's terms do.

use std::ops::Range;

use super::PURPOSE;
use crate::base::parallel::{self, STRETCH};
use crate::base::{Control, Error, Reservation, stoppable_sort};
use crate::exec::numbering::Numbering;
use crate::model::{Kind, SortKey, TermRef};
use crate::store::{BATCH_ROWS, Dictionary, QueryTerms, TermId, bounds_of_many};

pub struct Ranks {
    pub ranks: Vec<u32>,
    /// Ranks that tell all terms apart, if those above do not.
    pub untied: Option<Vec<u32>>,
}

/// Where `ties_matter`, equal values such as `1` and `1.0` get one rank, so that a later key decides between them.
pub fn ranks(ids: &[TermId], ties_matter: bool, terms: &QueryTerms, control: &Control) -> Result<Ranks, Error> {
    let values = may_tie(terms.dictionary());
    let (lowest, highest) = bounds_of_many(ids, control)?;
    let may_hold_values =
        ties_matter && values.iter().any(|own| !own.is_empty() && lowest < own.end.0 && highest >= own.start.0);
    let holds_values =
        |rows: Range<usize>| Ok(ids[rows].iter().any(|id| values[0].contains(id) | values[1].contains(id)));
    if highest < terms.sorted_end().0
        && !(may_hold_values && parallel::stretches(ids.len(), STRETCH, control, holds_values)?.contains(&true))
    {
        return Ok(Ranks { ranks: parallel::map(ids, control, |id| id.0)?, untied: None });
    }
    let memory = Reservation::new(control, PURPOSE);
    let (table, numbers) = Numbering::new(&[ids], ids.len(), control)?;
    let distinct = table.terms(control)?;
    memory.grow(table.bytes() + distinct.len() * (2 * size_of::<(SortKey<'_>, u32)>() + 2 * size_of::<usize>()))?;

    let texts = parallel::stretches(distinct.len(), BATCH_ROWS, control, |own| {
        let (mut text, mut ends, mut encoded) = (String::new(), vec![0], String::new());
        for &id in &distinct[own] {
            terms.copy_encoded(id, &mut encoded);
            text.push_str(&encoded);
            ends.push(text.len());
        }
        memory.grow(text.capacity()).map(|()| (text, ends))
    })?;
    let keys = parallel::stretches(distinct.len(), BATCH_ROWS, control, |own| {
        let (text, ends) = &texts[own.start / BATCH_ROWS];
        let bound = ends.windows(2).zip(own).filter(|(span, _)| span[0] < span[1]);
        Ok(bound.map(|(span, number)| (SortKey::of(TermRef::decode(&text[span[0]..span[1]])), number)).collect())
    })?;
    let mut keys = parallel::flatten(keys, control)?;
    stoppable_sort::sort(&mut keys, &|left, right| left.0.cmp(&right.0), control)?;

    // Unbound has no key, and keeps rank 0.
    let (mut rank_of, mut rank) = (vec![[0; 2]; distinct.len()], 0);
    control.in_strides(keys.len(), |positions| {
        for (position, (key, number)) in positions.clone().zip(&keys[positions]) {
            rank += u32::from(position == 0 || !ties_matter || keys[position - 1].0.compare_values(key).is_ne());
            rank_of[*number] = [rank, position as u32 + 1];
        }
    })?;
    let column = |which: usize| parallel::map(&numbers, control, |&number| rank_of[number as usize][which]);
    Ok(Ranks { ranks: column(0)?, untied: (keys.len() > rank as usize).then(|| column(1)).transpose()? })
}

/// The ids among which two terms may have one value.
fn may_tie(dictionary: &Dictionary) -> [Range<TermId>; 2] {
    [(Kind::Number, Kind::Date), (Kind::Duration, Kind::Time)]
        .map(|(first, last)| dictionary.section(first).start..dictionary.section(last).end)
}

/// The last id, going up or going down, that has the same value as this one of the sorted dictionary.
pub fn last_tie(id: TermId, descending: bool, dictionary: &Dictionary) -> TermId {
    let Some(values) = may_tie(dictionary).into_iter().find(|values| values.contains(&id)) else { return id };
    let (mut own, mut other) = (String::new(), String::new());
    let key = SortKey::of(dictionary.get(id, &mut own));
    let step =
        |id: &TermId| Some(TermId(if descending { id.0 - 1 } else { id.0 + 1 })).filter(|id| values.contains(id));
    let ties = |id: &TermId| SortKey::of(dictionary.get(*id, &mut other)).compare_values(&key).is_eq();
    std::iter::successors(Some(id), step).take_while(ties).last().unwrap_or(id)
}
