//! Turns a run, which pushes its rows, into an iterator that is pulled.

use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use rayon::ThreadPoolBuilder;

use super::{Query, columns};
use crate::api::Answer;
use crate::base::{Error, ErrorKind, Interrupt};
use crate::join::Stop;
use crate::model::Term;

/// The rows of a query that runs only a few batches ahead of its reader. Dropping it stops the query.
///
/// Its columns are those of an [`Answer`]. An error is the last item. The timeout counts the reader's time too.
pub struct Rows {
    variables: Vec<String>,
    batches: Option<Receiver<Result<Message, Error>>>,
    /// The batch that is being read, and the number of its next row.
    current: Option<(Answer, usize)>,
    warnings: Vec<String>,
    /// The caller's flag is passed on to the run's own, which dropping may raise without stopping other queries.
    interrupts: [Interrupt; 2],
}

enum Message {
    Rows(Answer),
    End { warnings: Vec<String> },
}

impl Query<'_> {
    /// Runs the query on threads of its own, for a caller that pulls the rows.
    pub fn into_rows(self) -> Result<Rows, Error> {
        let (plan, dataset, mut options) = (self.run.plan.clone(), self.dataset.clone(), self.options.clone());
        let interrupts = [std::mem::take(&mut options.interrupt), options.interrupt.clone()];
        options.timeout = self.run.environment.control().time_left();
        let (variables, (sender, receiver)) = (columns(&plan).into_iter().map(|own| own.1).collect(), sync_channel(1));
        let written = self.written.clone();
        let run = move |sender: &SyncSender<_>| {
            let query = Query::new(&dataset, &options, written, |_| Ok(plan))?;
            let send = |batch| sender.send(Ok(Message::Rows(query.answer(batch)?))).map_err(|_| Stop::Enough);
            query.run(|batch, context| {
                batch.unweighted().try_for_each(|own| context.check().and_then(|()| send(own)))
            })?;
            Ok(Message::End { warnings: query.warnings() })
        };
        // Threads that wait for the reader must not be those that the reader's other queries need, so the run has a pool
        // of its own. A panic there closes the channel, and so reaches the reader.
        let pool = ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).panic_handler(drop).build();
        let pool = pool.map_err(|error| Error::new(ErrorKind::Limit, format!("cannot start a thread: {error}")))?;
        pool.spawn(move || _ = sender.send(run(&sender)));
        Ok(Rows { variables, batches: Some(receiver), current: None, warnings: Vec::new(), interrupts })
    }
}

impl Rows {
    /// The names of the columns, without their `?`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// What the user should know of the run, once its last row has been read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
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
            match self.batches.as_ref()?.recv_timeout(Duration::from_millis(10)) {
                Ok(Ok(Message::Rows(answer))) => self.current = Some((answer, 0)),
                Ok(Ok(Message::End { warnings })) => (self.batches, self.warnings) = (None, warnings),
                Ok(Err(error)) => return self.batches.take().map(|_| Err(error)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => panic!("a thread of the query has panicked"),
            }
        }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        self.interrupts[1].raise();
    }
}
