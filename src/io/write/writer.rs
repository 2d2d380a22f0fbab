//! Takes the batches of one answer from any thread, and writes them in one format.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::Format;
use super::escape::push;
use super::results::{ResultRows, Scratch};
use super::turtle::TurtleWriter;
use crate::base::{Control, DamageWatch, Error};
use crate::join::{Flow, RunContext};
use crate::model::{Prefixes, Variable};
use crate::store::{BATCH_ROWS, Batch, QueryTerms, TermId, column_or_unbound, slices};

/// Less text than this waits for more, so that a small answer is one write, and is not written at all if it fails.
const GATHERED_BYTES: usize = 16 << 10;
/// A thread hands over its text at this size, while it is still in the cache.
const CHUNK_BYTES: usize = 128 << 10;
/// Where so many chunks of a batch are left, another thread is worth waking for half of them.
const SHARED_CHUNKS: usize = 8;
const PIECE_ROWS: usize = BATCH_ROWS / 2;
/// The rows whose terms are fetched together.
const STRIDE: usize = 32;
/// Ends an answer that failed after some of it was written. Its quote is never closed, so no reader accepts it.
const CUT_MARK: &str = "\"incomplete answer: the query failed here\n";

thread_local! {
    /// Kept between batches and queries, so that its pages are mapped and cached.
    static TEXT: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// What an answer is made of.
#[derive(Clone, Debug)]
pub enum Shape {
    /// The columns and their names.
    Rows(Vec<(Variable, String)>),
    /// True once any batch has come.
    Boolean,
    /// The subject, the predicate and the object, which are bound in every row.
    Triples([Variable; 3]),
}

pub struct Writer<'a> {
    /// One that suits the shape.
    format: Format,
    shape: Shape,
    turtle: TurtleWriter<'a>,
    terms: &'a QueryTerms,
    keeps_order: bool,
    /// Checked before any text is written, since that text may have come from a placeholder.
    damage: DamageWatch,
    output: Mutex<Output<'a>>,
}

struct Output<'a> {
    out: &'a mut (dyn Write + Send),
    gathered: Vec<u8>,
    has_rows: bool,
    /// Whether some of the answer has been written, but not its end.
    is_open: bool,
}

/// The text of a long batch, on its way to being written in order.
#[derive(Default)]
struct Pieces {
    /// The first row that is not written yet.
    next: usize,
    /// By their first row, each with the rows for which it had no room.
    waiting: BTreeMap<usize, (Vec<u8>, Range<usize>)>,
    spare: Vec<Vec<u8>>,
}

/// A batch that is being written, with its columns in the order of the answer.
#[derive(Clone, Copy)]
struct Job<'a> {
    columns: &'a [&'a [TermId]],
    weights: Option<&'a [u64]>,
    control: &'a Control,
}

impl<'a> Writer<'a> {
    /// Where the format does not suit the shape, rows are written as TSV and triples as N-Triples.
    pub fn new(
        format: Format,
        shape: Shape,
        terms: &'a QueryTerms,
        prefixes: &Prefixes,
        out: &'a mut (dyn Write + Send),
    ) -> Result<Self, Error> {
        let mut gathered = Vec::with_capacity(1 << 10);
        let format = match (&shape, format) {
            (Shape::Triples(_), Format::Turtle) => format,
            (Shape::Triples(_), _) => Format::NTriples,
            (_, Format::NTriples | Format::Turtle) => Format::Tsv,
            _ => format,
        };
        if let Shape::Rows(names) = &shape {
            format.header(names, &mut gathered);
        }
        let prefixes = if format == Format::Turtle { prefixes } else { &Prefixes::new() };
        let (turtle, damage) = (TurtleWriter::for_answer(terms, prefixes), terms.dictionary().watch_damage());
        let output = Mutex::new(Output { out, gathered, has_rows: false, is_open: false });
        Ok(Self { format, shape, turtle, terms, keeps_order: true, damage, output })
    }

    /// Lets a long batch be split among threads. Otherwise the rows that one thread gives keep their order.
    pub fn in_any_order(mut self) -> Self {
        self.keeps_order = false;
        self
    }

    pub fn write(&self, batch: &Batch, context: &RunContext<'_>) -> Flow {
        match self.shape {
            _ if batch.is_empty() => Ok(()),
            Shape::Boolean => {
                self.output.lock().unwrap().has_rows = true;
                Ok(())
            }
            _ if self.format == Format::Turtle => {
                self.write_rows(&batch.gather(&TurtleWriter::arrange(&slices(&self.columns(batch)))), context.control)
            }
            _ => self.write_rows(batch, context.control),
        }
    }

    /// Ends the answer. A writer that is dropped without this marks what it has written as incomplete.
    pub fn finish(self) -> Result<(), Error> {
        let output = &mut *self.output.lock().unwrap();
        match self.shape {
            Shape::Boolean => self.format.boolean(output.has_rows, &mut output.gathered),
            _ => push(&mut output.gathered, [self.format.footer()]),
        }
        self.write_gathered(output)?;
        output.is_open = false;
        Ok(output.out.flush()?)
    }

    fn columns<'b>(&self, batch: &'b Batch) -> Vec<Cow<'b, [TermId]>> {
        match &self.shape {
            Shape::Rows(names) => names.iter().map(|&(variable, _)| column_or_unbound(batch, variable)).collect(),
            Shape::Triples(triple) => triple.map(|variable| column_or_unbound(batch, variable)).into(),
            Shape::Boolean => Vec::new(),
        }
    }

    fn write_rows(&self, batch: &Batch, control: &Control) -> Flow {
        let columns = self.columns(batch);
        let job = Job { columns: &slices(&columns), weights: batch.weights(), control };
        if self.keeps_order && job.weights.is_none() && batch.len() > 4 * BATCH_ROWS {
            return self.write_in_parallel(job, batch.len());
        }
        self.write_range(job, 0..batch.len())
    }

    fn write_range(&self, job: Job<'_>, mut rows: Range<usize>) -> Flow {
        let mut text = TEXT.take();
        while !rows.is_empty() {
            let before = rows.len();
            match job.weights {
                None => self.fill(job.columns, &mut rows, CHUNK_BYTES, &mut text)?,
                Some(weights) => self.fill_weighted(job, weights, &mut rows, &mut text)?,
            }
            self.hand_over(&text, job.control)?;
            text.clear();
            if !self.keeps_order && rows.len() >= SHARED_CHUNKS * (before - rows.len()) {
                break;
            }
        }
        text.shrink_to(8 * CHUNK_BYTES);
        TEXT.set(text);
        if rows.is_empty() {
            return Ok(());
        }
        let (middle, write) = (rows.start.midpoint(rows.end), |rows| self.write_range(job, rows));
        let (first, second) = rayon::join(|| write(rows.start..middle), || write(middle..rows.end));
        first.and(second)
    }

    /// Sorted rows all come from one thread. To keep their order, all threads format a piece each, and the thread that
    /// has the next piece writes it, followed by the finished pieces after it.
    fn write_in_parallel(&self, job: Job<'_>, len: usize) -> Flow {
        let (taken, pieces) = (AtomicUsize::new(0), Mutex::new(Pieces::default()));
        (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).try_for_each(|_| {
            let mut text = Vec::new();
            while let start = taken.fetch_add(PIECE_ROWS, Relaxed)
                && start < len
            {
                job.control.check()?;
                let mut rows = start..len.min(start + PIECE_ROWS);
                self.fill(job.columns, &mut rows, 8 * CHUNK_BYTES, &mut text)
                    .inspect_err(|_| taken.store(len, Relaxed))?;
                let pieces = &mut *pieces.lock().unwrap();
                pieces.waiting.insert(start, (text, rows));
                while let Some((mut text, rows_left)) = pieces.waiting.remove(&pieces.next) {
                    let written = self.hand_over(&text, job.control).and_then(|()| self.write_range(job, rows_left));
                    written.inspect_err(|_| taken.store(len, Relaxed))?;
                    text.clear();
                    pieces.spare.push(text);
                    pieces.next += PIECE_ROWS;
                }
                text = pieces.spare.pop().unwrap_or_default();
            }
            Ok(())
        })
    }

    /// Takes the first few of the rows, and starts to fetch their terms.
    #[inline]
    fn next_stride(&self, columns: &[&[TermId]], rows: &mut Range<usize>) -> Range<usize> {
        let stride = rows.start..rows.end.min(rows.start + STRIDE);
        rows.start = stride.end;
        // `RowCopier` prefetches for TSV itself, but not the first stride.
        if stride.start == 0 || self.format != Format::Tsv {
            columns.iter().for_each(|column| self.terms.dictionary().prefetch(&column[stride.clone()]));
        }
        stride
    }

    /// Moves rows into the text until there are none, or it has this size.
    fn fill(&self, columns: &[&[TermId]], rows: &mut Range<usize>, bytes: usize, text: &mut Vec<u8>) -> Flow {
        let mut scratch = Scratch::default();
        while rows.start < rows.end && text.len() < bytes {
            self.append(columns, self.next_stride(columns, rows), &mut scratch, text)?;
        }
        Ok(())
    }

    fn fill_weighted(&self, job: Job<'_>, weights: &[u64], rows: &mut Range<usize>, text: &mut Vec<u8>) -> Flow {
        let Job { columns, control, .. } = job;
        let mut scratch = Scratch::default();
        while rows.start < rows.end && text.len() < CHUNK_BYTES {
            let stride = self.next_stride(columns, rows);
            if let (Format::Tsv, Shape::Rows(names)) = (self.format, &self.shape)
                && let tsv = (ResultRows { names, columns, terms: self.terms })
                && tsv.append_tsv(stride.clone(), Some(&weights[stride.clone()]), &mut scratch, text)
            {
                continue;
            }
            for row in stride {
                let from = text.len();
                self.append(columns, row..row + 1, &mut scratch, text)?;
                self.repeat(from, weights[row] - 1, text, control)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn append(&self, columns: &[&[TermId]], rows: Range<usize>, scratch: &mut Scratch, text: &mut Vec<u8>) -> Flow {
        let triples = rows.clone().map(|row| [columns[0][row], columns[1][row], columns[2][row]]);
        match (&self.shape, self.format) {
            (Shape::Rows(names), format) => {
                ResultRows { names, columns, terms: self.terms }.append(format, rows, scratch, text)?
            }
            (_, Format::Turtle) => self.turtle.statements(triples, &mut scratch.term, text)?,
            _ => self.turtle.lines(triples, &mut scratch.term, text),
        }
        Ok(())
    }

    /// Appends this many more copies of the row that runs from `from` to the end of the text.
    #[inline]
    fn repeat(&self, mut from: usize, mut copies: u64, text: &mut Vec<u8>, control: &Control) -> Flow {
        let row_bytes = text.len() - from;
        // The copies made so far are copied in turn, so that each step doubles them.
        let mut at_hand = 1;
        while copies > 0 {
            if text.len() >= CHUNK_BYTES {
                let last = text.len() - row_bytes;
                self.hand_over(&text[..last], control)?;
                text.drain(..last);
                (from, at_hand) = (0, 1);
            }
            let step = copies.min(at_hand);
            text.extend_from_within(from..from + step as usize * row_bytes);
            copies -= step;
            at_hand += step;
        }
        Ok(())
    }

    /// Passes on the text of whole rows.
    fn hand_over(&self, mut text: &[u8], control: &Control) -> Flow {
        if text.is_empty() {
            return Ok(());
        }
        // Rows that a LIMIT has let through must be written even though it has halted the work beneath it.
        control.check()?;
        let output = &mut *self.output.lock().unwrap();
        if !std::mem::replace(&mut output.has_rows, true) && self.format == Format::Json {
            text = &text[1..];
        }
        if output.gathered.len() + text.len() < GATHERED_BYTES {
            output.gathered.extend_from_slice(text);
            return Ok(());
        }
        self.write_gathered(output)?;
        Ok(output.out.write_all(text).map_err(Error::from)?)
    }

    fn write_gathered(&self, output: &mut Output<'_>) -> Result<(), Error> {
        self.damage.check()?;
        let declarations = self.turtle.new_declarations();
        if !declarations.is_empty() {
            output.gathered.splice(..0, declarations.bytes().chain([b'\n']));
        }
        output.is_open = true;
        output.out.write_all(&output.gathered)?;
        output.gathered.clear();
        Ok(())
    }
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        let output = self.output.get_mut().unwrap_or_else(PoisonError::into_inner);
        if output.is_open {
            // The statement is failing already, with an error that says more than this one would.
            let _ = output.out.write_all(CUT_MARK.as_bytes()).and_then(|()| output.out.flush());
        }
    }
}
