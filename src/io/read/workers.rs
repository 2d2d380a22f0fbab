//! The threads of a load. Each takes a job from the feed, parses it alone, and leaves it in a queue. Whoever finds the
//! next job in order there commits it. So reading or unpacking, parsing and interning all overlap, and yet ids, warnings
//! and errors are those of one pass in order.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::commit::Committer;
use super::document;
use super::feed::{Feed, Job};
use super::stream::Monitor;
use crate::base::{Error, ErrorKind, lock};
use crate::store::build::QuadBuffer;

/// Beyond this many, workers would only wait for the one that commits.
const MOST_WORKERS: usize = 8;
/// So many jobs may wait for their turn, so that parsing goes on while a commit waits for the system to clear pages.
const MOST_WAITING: usize = 8;

struct Workers<'a> {
    /// With the number of the next job.
    feed: Mutex<(Feed<'a>, u64)>,
    /// Only the worker that has the job whose turn it is takes this lock.
    committer: Mutex<Committer<'a>>,
    queue: Mutex<Queue>,
    next_turn: Condvar,
    monitor: &'a Monitor,
}

struct Queue {
    /// The number of the job that may commit.
    turn: u64,
    waiting: BTreeMap<u64, (Result<Commit, Error>, Buffers)>,
    /// The last is the latest used, and so the likeliest to be in the cache.
    spare: Vec<Buffers>,
    failure: Option<Error>,
}

/// A job's text, and the quads that are made of it.
struct Buffers {
    text: Vec<u8>,
    batch: QuadBuffer,
}

/// The part of a job that must run in the order of the input.
type Commit = Box<dyn FnOnce(&mut Committer<'_>, &mut Buffers) -> Result<(), Error> + Send>;

/// Commits all the jobs of the feed.
pub fn run<'a>(feed: Feed<'a>, committer: Committer<'a>, monitor: &'a Monitor) -> Result<Committer<'a>, Error> {
    let threads = rayon::current_num_threads().min(MOST_WORKERS);
    let buffers = |_| Buffers { text: Vec::new(), batch: QuadBuffer::new(committer.builder.hasher()) };
    let spare = (0..threads + MOST_WAITING).map(buffers).collect();
    let queue = Queue { turn: 0, waiting: BTreeMap::new(), spare, failure: None }.into();
    let workers =
        Workers { feed: (feed, 0).into(), committer: committer.into(), queue, next_turn: Condvar::new(), monitor };
    rayon::scope(|scope| (0..threads).for_each(|_| scope.spawn(|_| workers.work())));
    let failure = lock(&workers.queue).failure.take();
    failure.map_or_else(|| Ok(workers.committer.into_inner().unwrap_or_else(PoisonError::into_inner)), Err)
}

/// Wakes the other workers if this one unwinds, since they would wait for its turn for ever.
struct WakeOnUnwind<'w, 'a>(&'w Workers<'a>);

impl Drop for WakeOnUnwind<'_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let _queue = lock(&self.0.queue);
            self.0.monitor.abandoned.store(true, Relaxed);
            self.0.next_turn.notify_all();
        }
    }
}

impl<'a> Workers<'a> {
    fn work(&self) {
        let _guard = WakeOnUnwind(self);
        let take_spare = || self.wait_until(|queue| !queue.spare.is_empty())?.spare.pop();
        while let Some(mut buffers) = take_spare()
            && let Some((job, number)) = self.take_job(&mut buffers.text)
        {
            let ready = job.and_then(|job| self.parse(job, number, &mut buffers));
            lock(&self.queue).waiting.insert(number, (ready, buffers));
            self.commit_what_is_next();
        }
    }

    fn take_job(&self, text: &mut Vec<u8>) -> Option<(Result<Job, Error>, u64)> {
        let (feed, jobs) = &mut *lock(&self.feed);
        let job = feed.next(text)?;
        *jobs += 1;
        Some((job, *jobs - 1))
    }

    /// `None` once the load has failed.
    fn wait_until(&self, holds: impl Fn(&Queue) -> bool) -> Option<MutexGuard<'_, Queue>> {
        let abandoned = || self.monitor.abandoned.load(Relaxed);
        let queue = self.next_turn.wait_while(lock(&self.queue), |queue| !holds(queue) && !abandoned());
        Some(queue.unwrap_or_else(PoisonError::into_inner)).filter(|_| !abandoned())
    }

    fn parse(&self, job: Job, number: u64, Buffers { text, batch }: &mut Buffers) -> Result<Commit, Error> {
        Ok(match job {
            Job::Block(block) => {
                let declared = lock(&block.file.declared).clone();
                let parsed = block.file.options.parse(&text[..block.len], block.is_last, declared, batch);
                Box::new(move |committer, own| committer.block(&block, &own.text[..block.len], parsed, &mut own.batch))
            }
            Job::Document(content, options, stream) => {
                // A long document waits for its turn, and keeps it from its first batch to its last.
                let commit = &mut |batch: &QuadBuffer| match self.wait_until(|queue| queue.turn == number).map(drop) {
                    Some(()) => lock(&self.committer).batch(batch),
                    // The error of an earlier job is the load's.
                    None => Err(Error::new(ErrorKind::Interrupted, "the load has failed")),
                };
                let (warnings, prefixes) = document::parse(content, stream, &options, batch, commit, self.monitor)?;
                Box::new(|committer, own| {
                    committer.warnings.append(warnings);
                    committer.batch(&own.batch).map(|()| committer.end_file(prefixes))
                })
            }
            Job::Snapshot(store, prefixes) => Box::new(|committer, _| committer.snapshot(*store, prefixes)),
        })
    }

    /// The turn moves on only after a commit, so meanwhile no other worker finds a job to commit.
    fn commit_what_is_next(&self) {
        let mut queue = lock(&self.queue);
        while let turn = queue.turn
            && let Some((ready, mut buffers)) = queue.waiting.remove(&turn)
        {
            drop(queue);
            let committed = ready.and_then(|commit| commit(&mut lock(&self.committer), &mut buffers));
            queue = lock(&self.queue);
            queue.spare.push(buffers);
            match committed {
                Ok(()) => queue.turn += 1,
                Err(error) => {
                    queue.failure = Some(error);
                    self.monitor.abandoned.store(true, Relaxed);
                }
            }
            self.next_turn.notify_all();
        }
    }
}
