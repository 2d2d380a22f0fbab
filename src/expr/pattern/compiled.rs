//! Compiles a pattern, within the memory limit.

use std::sync::Arc;

use regex_automata::meta;
use regex_syntax::hir::{Hir, Look};

use super::backtrack::Backtracker;
use super::memory::Memory;
use super::syntax::{self, Refusal};
use crate::base::{Control, Error, ErrorKind};

const MOST_BYTES: usize = 10 << 20;
/// Compiling holds an automaton for each direction, and the draft of one.
const AUTOMATA_AT_ONCE: usize = 3;
/// What the syntax trees take for a byte of the pattern, and for a class such as `\w`.
const TREE_BYTES: usize = 256;
const CLASS_BYTES: usize = 8 << 10;

/// What all threads share of a pattern.
pub struct Compiled {
    /// They match wherever the pattern does, and elsewhere only if [`Self::exact`] gives something.
    pub automata: meta::Regex,
    backtracker: Option<Backtracker>,
    pub groups: usize,
    pub has_references: bool,
    /// The `q` flag: the replacement, too, is plain text.
    pub is_literal: bool,
    pub memory: Memory,
}

impl Compiled {
    /// The inner error is the warning for a pattern that is not valid.
    pub fn new(pattern: &str, flags: &str, control: &Arc<Control>) -> Result<Result<Self, String>, Error> {
        let shown = || format!("the regular expression {:?}", &pattern[..pattern.floor_char_boundary(60)]);
        if let Some(flag) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
            return Ok(Err(format!("{} has the unknown flag {flag:?}, so it gives no value", shown())));
        }
        control.check()?;
        let is_class = |pair: &&[u8]| pair[0] == b'\\' && b"pPwWdD".contains(&pair[1]);
        let classes = pattern.as_bytes().windows(2).filter(is_class).count();
        let mut tree_memory = Memory::new(control);
        tree_memory.resize(TREE_BYTES * pattern.len() + CLASS_BYTES * classes)?;
        let tree = match syntax::parse(pattern, flags) {
            Ok(tree) => tree,
            Err(Refusal::Invalid(cause)) => {
                return Ok(Err(format!("{} is not valid ({cause}), so it gives no value", shown())));
            }
            Err(Refusal::LookAround) => {
                let message = format!("{} cannot be run: XPath has no look-ahead or look-behind", shown());
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        };
        let mut memory = Memory::new(control);
        let Some(automata) = automata(&tree.hir, &mut memory)? else {
            let message = format!("{} is too large: the limit is {} MiB once compiled", shown(), MOST_BYTES >> 20);
            return Err(Error::new(ErrorKind::Limit, message));
        };
        let (has_references, anchors) = (!tree.references.is_empty(), tree.hir.properties().look_set());
        let has_line_anchors = anchors.contains(Look::StartLF) || anchors.contains(Look::EndLF);
        // It spells out counted repetitions as the automata do, so their limit bounds it too.
        let backtracker = (has_references || has_line_anchors).then(|| Backtracker::new(&tree));
        memory.resize(automata.memory_usage() + backtracker.as_ref().map_or(0, Backtracker::bytes))?;
        let is_literal = flags.contains('q');
        Ok(Ok(Self { automata, backtracker, groups: tree.groups, has_references, is_literal, memory }))
    }

    /// What has the last word on this text, where the automata have not: they take a back-reference for any text, and
    /// see one more line after a final newline.
    #[inline]
    pub fn exact(&self, text: &str) -> Option<&Backtracker> {
        self.backtracker.as_ref().filter(|_| self.has_references || text.ends_with('\n'))
    }
}

/// `None` if they are too large. Their size shows only as they are built, so where memory is short this starts with
/// little room, and tries again with more.
fn automata(hir: &Hir, memory: &mut Memory) -> Result<Option<meta::Regex>, Error> {
    let mut room = (memory.control.memory_left() / 64).clamp(1 << 10, MOST_BYTES);
    loop {
        memory.resize(AUTOMATA_AT_ONCE * room)?;
        // Each thread brings its own scratch space, so the pool is never used.
        let config = meta::Config::new().nfa_size_limit(Some(room)).pool_capacity(1);
        let built = meta::Builder::new().configure(config).build_from_hir(hir);
        if built.is_ok() || room == MOST_BYTES {
            return Ok(built.ok());
        }
        room = MOST_BYTES.min(3 * room);
    }
}
