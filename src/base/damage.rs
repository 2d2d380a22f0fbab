//! How damage in a snapshot becomes an error.
//!
//! A snapshot is verified part by part, by accessors that are too hot to return a `Result`. One that meets a damaged
//! part records that in a [`DamageLog`], on every read, and returns a well-formed placeholder. Whoever hands a result
//! out, or caches one, first asks a [`DamageWatch`] whether the log has grown since the work began.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use super::Error;

#[derive(Default)]
pub struct DamageLog {
    reads: AtomicU64,
    latest: Mutex<Option<Error>>,
}

impl DamageLog {
    pub fn record(&self, error: Error) {
        *self.latest.lock().unwrap() = Some(error);
        self.reads.fetch_add(1, SeqCst);
    }

    pub fn watch(self: &Arc<Self>) -> DamageWatch {
        DamageWatch(Some((self.clone(), self.reads.load(SeqCst))))
    }
}

/// A log, and its count of reads when the watch began. The default is for data that is not from a snapshot.
#[derive(Clone, Default)]
pub struct DamageWatch(Option<(Arc<DamageLog>, u64)>);

impl DamageWatch {
    /// Fails if any thread has read a damaged part since the watch began.
    #[inline]
    pub fn check(&self) -> Result<(), Error> {
        let Some((log, before)) = &self.0 else { return Ok(()) };
        if log.reads.load(SeqCst) == *before { Ok(()) } else { log.latest.lock().unwrap().clone().map_or(Ok(()), Err) }
    }
}
