//! Turns a run, which pushes its rows, into an iterator that is pulled.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::{Query, QueryOptions, columns};
use crate::api::{Answer, Dataset};
use crate::base::{Control, Error, ErrorKind, Interrupt};
use crate::join::Stop;
use crate::model::Term;
use crate::plan::physical::Plan;

/// The rows of a query that runs only a few batches ahead of its reader. Dropping it stops the query.
///
/// Its columns are those of an [`Answer`]. An error is the last item. The timeout counts the reader's time too.
pub struct Rows {
    variables: Vec<String>,
    /// Ends with `Ok(None)` or with an error.
    batches: Option<Receiver<Result<Option<Answer>, Error>>>,
    /// The batch that is being read, and the number of its next row.
    current: Option<(Answer, usize)>,
    control: Arc<Control>,
    /// The caller's flag is passed on to the run's own, which dropping may raise without stopping other queries.
    interrupts: [Interrupt; 2],
}

impl Rows {
    pub(super) fn start(
        dataset: &Dataset,
        options: &QueryOptions,
        plan: impl FnOnce(&Arc<Control>) -> Result<Arc<Plan>, Error>,
    ) -> Result<Self, Error> {
        let planning = options.control(&dataset.store);
        let (plan, interrupts) = (plan(&planning)?, [options.interrupt.clone(), Interrupt::default()]);
        let options =
            QueryOptions { interrupt: interrupts[1].clone(), timeout: planning.time_left(), ..options.clone() };
        let (control, dataset, (sender, receiver)) =
            (options.control(&dataset.store), dataset.clone(), sync_channel(1));
        let variables = columns(&plan).into_iter().map(|(_, name)| name).collect();
        let rows = Self { variables, batches: Some(receiver), current: None, control: control.clone(), interrupts };
        // Threads that wait for the reader must not be those that the reader's other queries need, so the run has a pool
        // of its own. A panic there closes the channel, and so reaches the reader.
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).panic_handler(drop).build();
        pool.map_err(|error| Error::new(ErrorKind::Limit, format!("cannot start a query's threads: {error}")))?.spawn(
            move || {
                let outcome = Query::new(&dataset, &options, plan, control).and_then(|query| {
                    query.run(|batch, context| {
                        batch.unweighted().try_for_each(|batch| {
                            let answer = query.answer(batch)?;
                            context.check()?;
                            sender.send(Ok(Some(answer))).map_err(|_| Stop::Enough)
                        })
                    })
                });
                _ = sender.send(outcome.map(|_| None));
            },
        );
        Ok(rows)
    }

    /// The names of the columns, without their `?`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// What the user should know of the run so far, as [`Query::warnings`] gives it.
    pub fn warnings(&self) -> Vec<String> {
        self.control.warnings()
    }
}

impl Iterator for Rows {
    type Item = Result<Vec<Option<Term>>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some((answer, next)) = self.current.as_mut().filter(|(answer, next)| *next < answer.len()) {
                let row = std::mem::replace(next, *next + 1);
                return Some(Ok((0..self.variables.len()).map(|column| answer.get(row, column)).collect()));
            }
            if self.interrupts[0].is_raised() {
                self.interrupts[1].raise();
            }
            let end = match self.batches.as_ref()?.recv_timeout(Duration::from_millis(10)) {
                Ok(Ok(Some(answer))) => {
                    self.current = Some((answer, 0));
                    continue;
                }
                Err(RecvTimeoutError::Timeout) => continue,
                Ok(end) => end.err(),
                Err(RecvTimeoutError::Disconnected) => panic!("a thread of the query has panicked"),
            };
            self.batches = None;
            return end.map(Err);
        }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        self.interrupts[1].raise();
    }
}
