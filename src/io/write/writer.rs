//! Takes the batches of one answer from any thread, and writes them in one format.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::Format;
use super::escape::push;
use super::results::{Results, Scratch, Table};
use super::triples::{Turtle, append_ntriples};
use crate::base::{DamageWatch, Error};
use crate::join::{Flow, RunContext};
use crate::model::{Prefixes, Variable};
use crate::store::batch::{BATCH_ROWS, Batch};
use crate::store::{QueryTerms, TermId};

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

enum Syntax {
    Rows(Results, Vec<String>),
    Boolean(Results),
    NTriples,
    Turtle(Turtle),
}

pub struct Writer<'a> {
    syntax: Syntax,
    variables: Vec<Variable>,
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

impl<'a> Writer<'a> {
    /// Where the format does not suit the shape, rows are written as TSV and triples as N-Triples.
    pub fn new(
        format: Format,
        shape: Shape,
        terms: &'a QueryTerms,
        prefixes: &Prefixes,
        out: &'a mut (dyn Write + Send),
    ) -> Result<Self, Error> {
        let results = match format {
            Format::Csv => Results::Csv,
            Format::Json => Results::Json,
            Format::Xml => Results::Xml,
            Format::Tsv | Format::NTriples | Format::Turtle => Results::Tsv,
        };
        let mut gathered = Vec::with_capacity(1 << 10);
        let (syntax, variables) = match shape {
            Shape::Rows(columns) => {
                let (variables, names): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
                results.header(&names, &mut gathered);
                (Syntax::Rows(results, names), variables)
            }
            Shape::Boolean => (Syntax::Boolean(results), Vec::new()),
            Shape::Triples(triple) if format == Format::Turtle => {
                (Syntax::Turtle(Turtle::new(prefixes)), triple.into())
            }
            Shape::Triples(triple) => (Syntax::NTriples, triple.into()),
        };
        let output = Mutex::new(Output { out, gathered, has_rows: false, is_open: false });
        Ok(Self { syntax, variables, terms, keeps_order: true, damage: terms.dictionary().watch_damage(), output })
    }

    /// Without this, the rows that one thread gives keep their order.
    pub fn in_any_order(mut self) -> Self {
        self.keeps_order = false;
        self
    }

    pub fn write(&self, batch: &Batch, context: &RunContext<'_>) -> Flow {
        match &self.syntax {
            _ if batch.is_empty() => Ok(()),
            Syntax::Boolean(_) => {
                self.output.lock().unwrap().has_rows = true;
                Ok(())
            }
            Syntax::Turtle(_) => {
                let arranged = self.with_columns(batch, Turtle::arrange);
                self.write_rows(&batch.gather(&arranged), context)
            }
            _ => self.write_rows(batch, context),
        }
    }

    /// Ends the answer. A writer that is dropped without this marks what it has written as incomplete.
    pub fn finish(self) -> Result<(), Error> {
        let output = &mut *self.output.lock().unwrap();
        match &self.syntax {
            Syntax::Rows(results, _) => push(&mut output.gathered, [results.footer()]),
            Syntax::Boolean(results) => results.boolean(output.has_rows, &mut output.gathered),
            Syntax::NTriples | Syntax::Turtle(_) => {}
        }
        self.write_gathered(output)?;
        output.is_open = false;
        Ok(output.out.flush()?)
    }

    fn with_columns<R>(&self, batch: &Batch, work: impl FnOnce(&[&[TermId]]) -> R) -> R {
        let lacks_one = self.variables.iter().any(|&variable| batch.column(variable).is_none());
        let unbound = vec![TermId::UNBOUND; if lacks_one { batch.len() } else { 0 }];
        work(&self.variables.iter().map(|&variable| batch.column(variable).unwrap_or(&unbound)).collect::<Vec<_>>())
    }

    fn write_rows(&self, batch: &Batch, context: &RunContext<'_>) -> Flow {
        self.with_columns(batch, |columns| match batch.weights() {
            None if self.keeps_order && batch.len() > 4 * BATCH_ROWS => {
                self.write_in_parallel(columns, batch.len(), context)
            }
            weights => self.write_range(columns, weights, 0..batch.len(), context),
        })
    }

    fn write_range(
        &self,
        columns: &[&[TermId]],
        weights: Option<&[u64]>,
        mut rows: Range<usize>,
        context: &RunContext<'_>,
    ) -> Flow {
        let mut text = TEXT.take();
        while !rows.is_empty() {
            let before = rows.len();
            match weights {
                None => self.fill(columns, &mut rows, CHUNK_BYTES, &mut text),
                Some(weights) => self.fill_weighted(columns, weights, &mut rows, &mut text, context)?,
            }
            self.hand_over(&text, context)?;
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
        let (middle, write) = (rows.start.midpoint(rows.end), |rows| self.write_range(columns, weights, rows, context));
        let (first, second) = rayon::join(|| write(rows.start..middle), || write(middle..rows.end));
        first.and(second)
    }

    /// Sorted rows all come from one thread. Several make their text, a piece each, and whichever has the next piece
    /// writes it, with those that have waited for it.
    fn write_in_parallel(&self, columns: &[&[TermId]], len: usize, context: &RunContext<'_>) -> Flow {
        let (taken, pieces) = (AtomicUsize::new(0), Mutex::new(Pieces::default()));
        (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).try_for_each(|_| {
            let mut text = Vec::new();
            while let start = taken.fetch_add(PIECE_ROWS, Relaxed)
                && start < len
            {
                context.control.check()?;
                let mut rows = start..len.min(start + PIECE_ROWS);
                self.fill(columns, &mut rows, 8 * CHUNK_BYTES, &mut text);
                let pieces = &mut *pieces.lock().unwrap();
                pieces.waiting.insert(start, (text, rows));
                while let Some((mut text, rows_left)) = pieces.waiting.remove(&pieces.next) {
                    let written = self.hand_over(&text, context);
                    written
                        .and_then(|()| self.write_range(columns, None, rows_left, context))
                        .inspect_err(|_| taken.store(len, Relaxed))?;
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
        // The loop that writes TSV looks ahead by itself, once it is under way.
        if stride.start == 0 || !matches!(self.syntax, Syntax::Rows(Results::Tsv, _)) {
            columns.iter().for_each(|column| self.terms.dictionary().prefetch(&column[stride.clone()]));
        }
        stride
    }

    /// Moves rows into the text until there are none, or it has this size.
    fn fill(&self, columns: &[&[TermId]], rows: &mut Range<usize>, bytes: usize, text: &mut Vec<u8>) {
        let mut scratch = Scratch::default();
        while rows.start < rows.end && text.len() < bytes {
            self.append(columns, self.next_stride(columns, rows), &mut scratch, text);
        }
    }

    fn fill_weighted(
        &self,
        columns: &[&[TermId]],
        weights: &[u64],
        rows: &mut Range<usize>,
        text: &mut Vec<u8>,
        context: &RunContext<'_>,
    ) -> Flow {
        let mut scratch = Scratch::default();
        while rows.start < rows.end && text.len() < CHUNK_BYTES {
            let stride = self.next_stride(columns, rows);
            if let Syntax::Rows(Results::Tsv, names) = &self.syntax
                && (Table { names, columns, terms: self.terms }).append_tsv(
                    stride.clone(),
                    Some(&weights[stride.clone()]),
                    &mut scratch,
                    text,
                )
            {
                continue;
            }
            for row in stride {
                let from = text.len();
                self.append(columns, row..row + 1, &mut scratch, text);
                self.repeat(from, weights[row] - 1, text, context)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn append(&self, columns: &[&[TermId]], rows: Range<usize>, scratch: &mut Scratch, text: &mut Vec<u8>) {
        let terms = self.terms;
        match &self.syntax {
            Syntax::Rows(results, names) => Table { names, columns, terms }.append(*results, rows, scratch, text),
            Syntax::NTriples => append_ntriples(columns, rows, terms, &mut scratch.term, text),
            Syntax::Turtle(turtle) => turtle.append(columns, rows, terms, &mut scratch.term, text),
            Syntax::Boolean(_) => {}
        }
    }

    /// Appends so many more copies of the row that runs from `from` to the end of the text.
    #[inline]
    fn repeat(&self, mut from: usize, mut copies: u64, text: &mut Vec<u8>, context: &RunContext<'_>) -> Flow {
        let row_bytes = text.len() - from;
        // The copies made so far are copied in turn, so that each step doubles them.
        let mut at_hand = 1;
        while copies > 0 {
            if text.len() >= CHUNK_BYTES {
                let last = text.len() - row_bytes;
                self.hand_over(&text[..last], context)?;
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
    fn hand_over(&self, mut text: &[u8], context: &RunContext<'_>) -> Flow {
        if text.is_empty() {
            return Ok(());
        }
        // Rows that a LIMIT has let through must be written even though it has halted the work beneath it.
        context.control.check()?;
        let output = &mut *self.output.lock().unwrap();
        if !std::mem::replace(&mut output.has_rows, true) && matches!(self.syntax, Syntax::Rows(Results::Json, _)) {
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
        if let Syntax::Turtle(turtle) = &self.syntax {
            let declarations = turtle.new_declarations();
            if !declarations.is_empty() {
                output.gathered.splice(..0, declarations.bytes().chain([b'\n']));
            }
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
