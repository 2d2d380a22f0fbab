//! The patterns that one thread has compiled, where the pattern is not a constant.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Pattern;
use super::memory::Memory;
use crate::base::Control;
use crate::expr::value::{Fault, Outcome};

const MOST_PATTERNS: usize = 256;
const MOST_BYTES: usize = 32 << 20;
/// The query can do without the cache, so that takes only one part in so many of the memory that is left.
const SHARE: usize = 8;

#[derive(Default)]
pub struct PatternCache {
    /// By pattern and flags, with the memory of that key. A pattern that is not valid is `None`.
    patterns: HashMap<[String; 2], (Option<Pattern>, Memory)>,
    bytes: usize,
}

impl PatternCache {
    pub fn with<R>(
        &mut self,
        key: [String; 2],
        control: &Arc<Control>,
        work: impl FnOnce(&mut Pattern) -> Outcome<R>,
    ) -> Outcome<R> {
        if !self.patterns.contains_key(&key) {
            if self.patterns.len() == MOST_PATTERNS || self.is_too_large(control) {
                *self = Self::default();
            }
            // One warning will do, however many patterns the data holds.
            let warn = |_| control.warn("a computed regular expression is not valid");
            let (pattern, mut memory) = (Pattern::new(&key[0], &key[1], control, warn)?, Memory::new(control));
            memory.resize(key[0].len() + key[1].len())?;
            self.bytes += memory.bytes() + pattern.as_ref().map_or(0, Pattern::bytes);
            self.patterns.insert(key.clone(), (pattern, memory));
        }
        let pattern = self.patterns.get_mut(&key).and_then(|(pattern, _)| pattern.as_mut()).ok_or(Fault::Type)?;
        let before = pattern.bytes();
        let outcome = work(pattern);
        let after = pattern.bytes();
        self.bytes = self.bytes + after - before;
        // The pattern in use stays, however large: the next row may well need it.
        if after > before && self.is_too_large(control) {
            self.patterns.retain(|own, _| *own == key);
            self.bytes = after + key[0].len() + key[1].len();
        }
        outcome
    }

    fn is_too_large(&self, control: &Control) -> bool {
        self.bytes > MOST_BYTES.min(control.memory_left() / SHARE)
    }
}
