//! The threads of a load. Each takes a job from the feed, parses it alone, waits for its turn and commits it. So reading
//! or unpacking, parsing and interning all overlap, and yet ids, warnings and errors are those of one pass in order.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::commit::{Committer, ParsedBlock};
use super::document::{self, Sink};
use super::feed::{Feed, Job};
use super::stream::{Stream, Watch};
use super::text::{self, Rules};
use crate::store::build::Batch;
use crate::{Error, ErrorKind};

/// Beyond this many, workers would only wait for the one that commits.
const MOST_WORKERS: usize = 8;

struct Workers<'a> {
    /// With the number of the next job.
    feed: Mutex<(Feed<'a>, u64)>,
    queue: Mutex<Queue<'a>>,
    next_turn: Condvar,
    watch: &'a Watch,
}

struct Queue<'a> {
    committer: Committer<'a>,
    /// The number of the job that may commit.
    turn: u64,
    failure: Option<Error>,
}

/// Commits all the jobs of the feed.
pub fn run<'a>(feed: Feed<'a>, committer: Committer<'a>, watch: &'a Watch) -> Result<Committer<'a>, Error> {
    let hasher = committer.builder.hasher();
    let queue = Queue { committer, turn: 0, failure: None }.into();
    let workers = Workers { feed: (feed, 0).into(), queue, next_turn: Condvar::new(), watch };
    rayon::scope(|scope| {
        for _ in 0..rayon::current_num_threads().min(MOST_WORKERS) {
            scope.spawn(|_| workers.work(&mut Batch::new(hasher.clone())));
        }
    });
    let Queue { committer, failure, .. } = workers.queue.into_inner().unwrap_or_else(PoisonError::into_inner);
    failure.map_or(Ok(committer), Err)
}

/// A panic is carried to the caller by the scope, so a poisoned lock has nothing more to tell.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Wakes the other workers if this one unwinds, since they would wait for its turn for ever.
struct WakeOnUnwind<'w, 'a>(&'w Workers<'a>);

impl Drop for WakeOnUnwind<'_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let _queue = lock(&self.0.queue);
            self.0.watch.abandoned.store(true, Relaxed);
            self.0.next_turn.notify_all();
        }
    }
}

impl<'a> Workers<'a> {
    fn work(&self, batch: &mut Batch) {
        let (_guard, mut buffer) = (WakeOnUnwind(self), Vec::new());
        while let Some((job, number)) = self.take_job(&mut buffer) {
            let done = job.and_then(|job| self.run_job(job, number, &buffer, batch));
            let Ok(mut queue) = self.wait_for_turn(number) else { return };
            queue.turn += 1;
            if let Err(error) = done {
                queue.failure = Some(error);
                self.watch.abandoned.store(true, Relaxed);
            }
            drop(queue);
            self.next_turn.notify_all();
        }
    }

    fn take_job(&self, buffer: &mut Vec<u8>) -> Option<(Result<Job, Error>, u64)> {
        let (feed, jobs) = &mut *lock(&self.feed);
        let job = feed.next(buffer)?;
        *jobs += 1;
        Some((job, *jobs - 1))
    }

    /// Fails if an earlier job has, whose error is then the load's.
    fn wait_for_turn(&self, number: u64) -> Result<MutexGuard<'_, Queue<'a>>, Error> {
        let abandoned = || self.watch.abandoned.load(Relaxed);
        let queue = self.next_turn.wait_while(lock(&self.queue), |queue| queue.turn != number && !abandoned());
        let queue = queue.unwrap_or_else(PoisonError::into_inner);
        if abandoned() { Err(Error::new(ErrorKind::Interrupted, "the load has failed")) } else { Ok(queue) }
    }

    fn run_job(&self, job: Job, number: u64, buffer: &[u8], batch: &mut Batch) -> Result<(), Error> {
        match job {
            Job::Block { file, len, is_last } => {
                let (bytes, assumed) = (&buffer[..len], file.latest_context());
                let parsed = text::parse(bytes, is_last, &file.rules, assumed.clone(), batch);
                let block = ParsedBlock { file: &file, bytes, is_last, assumed, parsed };
                self.wait_for_turn(number)?.committer.block(block, batch)
            }
            Job::Xml(rules, stream) => self.document(document::parse_xml, &rules, stream, number, batch),
            Job::Json(rules, stream) => self.document(document::parse_json, &rules, stream, number, batch),
            Job::Snapshot(store, prefixes) => self.wait_for_turn(number)?.committer.snapshot(*store, prefixes),
        }
    }

    /// A document keeps its turn from its first batch to its last.
    fn document(
        &self,
        parse: fn(Stream, &mut Sink, &Watch) -> Result<(), Error>,
        rules: &Rules,
        stream: Stream,
        number: u64,
        batch: &mut Batch,
    ) -> Result<(), Error> {
        let mut commit = |batch: &Batch| self.wait_for_turn(number)?.committer.batch(batch);
        let mut sink = Sink::new(rules, batch, &mut commit);
        parse(stream, &mut sink, self.watch).map_err(|error| error.in_file(&rules.name))?;
        let (mut notes, prefixes) = sink.finish()?;
        let committer = &mut self.wait_for_turn(number)?.committer;
        committer.notes.append(&mut notes);
        committer.end_file(prefixes);
        Ok(())
    }
}
