//! Whether the ids of a snapshot of format 1 follow today's order of terms.
//!
//! That format kept durations, years, months and times among the other literals, by datatype and spelling. It told
//! numbers apart only to 18 places and up to 1.7e20, and took an integer outside the range of its type for a number.
//! Any two other terms are in order, so only those need to be held against their neighbours.

use std::ops::Range;

use rayon::prelude::*;

use super::block::BLOCK_TERMS;
use super::{Dictionary, Tail};
use crate::base::{Control, Error, Reservation};
use crate::model::{Kind, Number, SortKey, XSD};
use crate::store::TermId;

/// The kinds that format 1 kept within [`Kind::Other`].
const NEW_KINDS: [Kind; 4] = [Kind::Duration, Kind::Year, Kind::YearMonth, Kind::Time];
const NEW_TYPES: [&str; 6] = ["dayTimeDuration", "duration", "gYear", "gYearMonth", "time", "yearMonthDuration"];
/// Format 1 ordered exactly the integers and decimals of up to this many characters.
const SHORT_NUMBER: usize = 19;
const SHORT_NUMBER_BYTES: usize = SHORT_NUMBER + "\"\"^^<integer>".len() + XSD.len();
/// The terms between two checks of the limits.
const STRIDE: u32 = 1 << 12;

/// The sections of format 1, with an empty one for each new kind.
pub fn sections(stored: &[u32]) -> Option<[u32; Kind::COUNT + 1]> {
    let (before, rest) = stored.split_at_checked(NEW_KINDS[0] as usize)?;
    [before, &[*rest.first()?; NEW_KINDS.len()], rest].concat().try_into().ok()
}

impl Dictionary {
    /// Whether the dictionary comes from format 1, and its order has not been checked.
    pub(in crate::store) fn is_format_1(&self) -> bool {
        self.is_format_1
    }

    /// The start of the first section that is out of order, if one is.
    pub(in crate::store) fn first_misplaced(&self, control: &Control) -> Result<Option<TermId>, Error> {
        let (numbers, others) = (self.section(Kind::Number), self.section(Kind::Other));
        let is_misplaced_number = |id, bytes: &mut Vec<u8>| {
            self.may_have_moved(id, bytes).unwrap_or(true)
                && (self.kind(id) != Kind::Number || !self.is_between_neighbours(id))
        };
        if any(numbers.clone(), control, is_misplaced_number)? {
            return Ok(Some(numbers.start));
        }
        for name in NEW_TYPES {
            let datatype = [XSD, name].concat();
            let start = self.partition_point_of(others.clone(), |term| term.datatype() < Some(&datatype));
            let end = self.partition_point_of(start..others.end, |term| term.datatype() == Some(&datatype));
            if any(start..end, control, |id, _| !self.is_between_neighbours(id))? {
                return Ok(Some(others.start));
            }
        }
        Ok(None)
    }

    /// The same ids, with the new kinds in their sections. No term may be [misplaced](Self::first_misplaced).
    pub(in crate::store) fn with_new_sections(&self) -> Self {
        let (mut sections, others) = (self.sections, self.section(Kind::Other));
        for kind in NEW_KINDS {
            let end = self.partition_point_of(others.clone(), |term| SortKey::of(term).kind <= kind);
            sections[kind as usize + 1] = end.0;
        }
        Self { sections, is_format_1: false, ..self.clone() }
    }

    /// The same ids, with those from `first` on in the unsorted tail.
    pub(in crate::store) fn unsorted_from(&self, first: TermId, control: &Control) -> Result<Self, Error> {
        let mut memory = Reservation::new(control, "sorting a snapshot of format 1");
        let (mut tail, mut scratch) = (Tail::default(), String::new());
        for id in first.0..self.end().0 {
            tail.push(self.encoded(TermId(id), &mut scratch));
            memory.resize(tail.bytes())?;
        }
        Ok(Self { sections: self.sections.map(|start| start.min(first.0)), tail, is_format_1: false, ..self.clone() })
    }

    /// Whether a number is long, or not valid for its type. Most are neither, and to verify them would take far longer
    /// than this look at their bytes. `None` for bytes that are no term.
    fn may_have_moved(&self, id: TermId, bytes: &mut Vec<u8>) -> Option<bool> {
        let (block, slot) = (&self.blocks[(id.index() - 1) / BLOCK_TERMS], (id.index() - 1) % BLOCK_TERMS);
        let (parts, _) = (block.end() <= self.text.len() as u64).then(|| block.parts(slot))?;
        let is_short = parts.iter().map(Range::len).sum::<usize>() <= SHORT_NUMBER_BYTES;
        let stays = |end: &[u8]| {
            (is_short && (end.ends_with(b"#integer>") || end.ends_with(b"#decimal>")))
                || end.ends_with(b"#double>")
                || end.ends_with(b"#float>")
        };
        if stays(self.text.get(parts[2].clone())?) {
            return Some(false);
        }
        bytes.clear();
        for part in parts {
            bytes.extend_from_slice(self.text.get(part)?);
        }
        if stays(bytes) {
            return Some(false);
        }
        let (lexical, datatype) = str::from_utf8(bytes).ok()?.strip_prefix('"')?.split_once('"')?;
        let datatype = datatype.strip_prefix("^^<")?.strip_suffix('>')?;
        Some(lexical.len() > SHORT_NUMBER || Number::parse(lexical, datatype).is_none())
    }

    fn kind(&self, id: TermId) -> Kind {
        SortKey::of(self.get(id, &mut String::new())).kind
    }

    fn is_between_neighbours(&self, id: TermId) -> bool {
        let (ids, mut scratches) = ((id.0 - 1).max(1)..self.sorted_end().0.min(id.0 + 2), [const { String::new() }; 3]);
        ids.zip(&mut scratches).map(|(id, scratch)| SortKey::of(self.get(TermId(id), scratch))).is_sorted()
    }
}

/// Whether any of these ids passes. The test is lent a buffer.
fn any(
    ids: Range<TermId>,
    control: &Control,
    test: impl Fn(TermId, &mut Vec<u8>) -> bool + Sync,
) -> Result<bool, Error> {
    let stretch = |start: u32| {
        let (mut own, mut buffer) = (start..ids.end.0.min(start.saturating_add(STRIDE)), Vec::new());
        control.check().is_err() || own.any(|id| test(TermId(id), &mut buffer))
    };
    let found = (ids.start.0..ids.end.0).into_par_iter().step_by(STRIDE as usize).any(stretch);
    control.check().map(|()| found)
}
