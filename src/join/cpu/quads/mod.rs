//! The SM-join for any pattern. A left row matches segments of several matrices, in place of one row of one; the
//! segments are counted, prefix-summed and filled as rows are.

mod columns;
mod segments;

use std::ops::Range;
use std::time::{Duration, Instant};

use columns::{Columns, ends};
pub use segments::Matcher;
use segments::Segment;

use super::StepRun;
use super::preallocation::PrefixSums;
use crate::join::{Flow, QuadPattern, Semiring, Stop};
use crate::model::Variable;
use crate::store::{BATCH_ROWS, Batch, Graphs};

/// About the predicates that one term has.
const USUAL_SEGMENTS: usize = 20;
const LARGE_MATRIX: usize = 1 << 14;
const LONGEST_SILENCE: Duration = Duration::from_millis(1);

pub fn run(current: &StepRun<'_>, input: &Batch, pattern: &QuadPattern<'_>, semiring: Semiring) -> Flow {
    let join = QuadJoin {
        current,
        input,
        matcher: Matcher::new(pattern, input),
        kept: pattern.operands().map(|operand| operand.variable().filter(|&variable| current.step.keeps(variable))),
    };
    if let ([None, predicate, None, None], 1) = (join.kept, input.len())
        && let Some(counts) = join.matcher.counts_of_all(0)
    {
        let (started, (predicates, counts)) = (Instant::now(), counts.unzip::<_, _, Vec<_>, Vec<_>>());
        let mut output = current.gather(input, &vec![0; counts.len()]);
        predicate.into_iter().for_each(|variable| output.set(variable, predicates.clone()));
        output.scale(counts)?;
        return current.emit(output, started);
    }
    let (mut segments, mut started) = (Vec::with_capacity(input.len().max(USUAL_SEGMENTS)), Instant::now());
    let flush = |segments: &mut Vec<_>, started: &mut Instant| {
        current.step.meter.record(0, *started);
        join.emit(segments)?;
        segments.clear();
        *started = Instant::now();
        Flow::Ok(())
    };
    for row in 0..input.len() {
        let needs_one = semiring == Semiring::Boolean && join.binds_nothing_in(row);
        let searched = join.matcher.for_each_segment(row, |mut segment| {
            if needs_one && join.matcher.takes_all(&segment) {
                segment.entries.end = segment.entries.start + 1;
                segments.push(segment);
                return Err(None);
            }
            // The first read of a large matrix is slow. The rows so far go on before it, so that a LIMIT can stop.
            let is_due = row == 0 && segment.matrix.len() > LARGE_MATRIX && started.elapsed() > LONGEST_SILENCE;
            segments.push(segment);
            if is_due { flush(&mut segments, &mut started).map_err(Some) } else { Ok(()) }
        });
        if let Err(Some(stop)) = searched {
            return Err(stop);
        }
        if segments.len() >= 4 * BATCH_ROWS || row + 1 == input.len() {
            flush(&mut segments, &mut started)?;
        }
    }
    Ok(())
}

struct QuadJoin<'j, 'a> {
    current: &'j StepRun<'j>,
    input: &'j Batch,
    matcher: Matcher<'a, 'j>,
    /// The variables to pass on, by their place in the pattern.
    kept: [Option<Variable>; 4],
}

/// What one output row stands for. Entries that differ only in what nothing needs are counted, not listed.
#[derive(Clone, Copy, PartialEq)]
enum Granularity {
    Entry,
    Row,
    Segment,
}

impl QuadJoin<'_, '_> {
    /// Whether all the matches of this input row are alike in what is passed on.
    fn binds_nothing_in(&self, row: usize) -> bool {
        (0..4).all(|place| self.kept[place].is_none() || self.matcher.is_bound(place, row))
    }

    fn emit(&self, segments: &[Segment<'_>]) -> Flow {
        let (current, lengths) = (self.current, segments.iter().map(|segment| self.outputs(segment)));
        if let Some(limit) = current.context.fan_out {
            let chosen = limit.choose(lengths);
            return current.for_each_morsel(chosen.total(), current.morsel_size(), |choices| {
                let started = Instant::now();
                let pieces = chosen.places(choices.clone()).map(|(at, place)| (&segments[at], place..place + 1));
                current.emit(self.fill(pieces, choices)?, started)
            });
        }
        let sums = PrefixSums::of(lengths);
        current.for_each_morsel(sums.total(), current.morsel_size(), |outputs| {
            let started = Instant::now();
            let pieces = sums.pieces(outputs.clone()).map(|(at, piece)| (&segments[at], piece));
            current.emit(self.fill(pieces, outputs)?, started)
        })
    }

    fn granularity(&self, segment: &Segment<'_>) -> Granularity {
        let (is_kept, (row, column)) = (self.kept.map(|variable| variable.is_some()), ends(segment));
        let (row, column, graph) = (is_kept[row], is_kept[column], is_kept[3]);
        let graphs_differ = graph && matches!(segment.matrix.graphs(), Graphs::Each(_));
        if column || graphs_differ || !self.matcher.takes_all(segment) {
            Granularity::Entry
        } else if row && segment.key.is_none() {
            Granularity::Row
        } else {
            Granularity::Segment
        }
    }

    fn outputs(&self, segment: &Segment<'_>) -> usize {
        match self.granularity(segment) {
            Granularity::Entry => segment.entries.len(),
            Granularity::Row => segment.matrix.rows().len(),
            Granularity::Segment => 1,
        }
    }

    /// Makes this stretch of the output, from the pieces of segments that it comes from.
    fn fill<'s>(
        &self,
        pieces: impl Iterator<Item = (&'s Segment<'s>, Range<usize>)>,
        outputs: Range<u64>,
    ) -> Result<Batch, Stop> {
        let mut columns = Columns::new(self.kept, (outputs.end - outputs.start) as usize);
        for (segment, piece) in pieces {
            let entries = segment.entries.start + piece.start..segment.entries.start + piece.end;
            match self.granularity(segment) {
                Granularity::Segment => columns.push_segment(segment),
                Granularity::Row => columns.push_rows(segment, piece),
                Granularity::Entry if self.matcher.takes_all(segment) => columns.push_entries(segment, entries),
                Granularity::Entry => segment.rows(entries).for_each(|(key, entries)| {
                    let quads = entries.filter_map(|entry| self.matcher.quad(segment, key, entry));
                    quads.for_each(|quad| columns.push(segment.source, quad));
                }),
            }
        }
        let Columns { sources, places, mut weights } = columns;
        let mut output = self.current.gather(self.input, &sources);
        places.into_iter().flatten().for_each(|(variable, ids)| output.set(variable, ids));
        if !weights.is_empty() {
            weights.resize(sources.len(), 1);
            output.scale(weights)?;
        }
        Ok(output)
    }
}
