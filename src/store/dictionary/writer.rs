//! Makes a dictionary of sorted terms, a run at a time, so that the caller can free terms as it goes.

use rayon::prelude::*;

use super::block::{BLOCK_TERMS, Block};
use super::{Dictionary, Tail};
use crate::base::simd;
use crate::model::Kind;
use crate::store::Array;

/// The terms that one thread packs at a time.
const PIECE_TERMS: usize = 256 * BLOCK_TERMS;

pub struct DictionaryWriter {
    blocks: Array<Block>,
    text: Array<u8>,
    blocks_written: usize,
    text_written: usize,
}

impl DictionaryWriter {
    /// For this many terms, whose encoded text is at most `bytes` in all.
    pub fn new(terms: usize, bytes: usize) -> Self {
        let (blocks, text) = (Array::zeroed(terms.div_ceil(BLOCK_TERMS)), Array::zeroed(bytes + simd::OVERREAD));
        Self { blocks, text, blocks_written: 0, text_written: 0 }
    }

    /// The length of every run but the last.
    pub fn run_len() -> usize {
        PIECE_TERMS * 8 * rayon::current_num_threads()
    }

    /// Adds the next terms in the order of their keys. The very first gets id 1.
    pub fn append<'a, T: Sync>(&mut self, run: &[T], encoded: impl Fn(&T) -> &'a str + Sync) {
        let pieces = run.par_chunks(PIECE_TERMS).map(|piece| {
            let (terms, mut text) = (piece.iter().map(&encoded).collect::<Vec<_>>(), Vec::new());
            (terms.chunks(BLOCK_TERMS).map(|terms| Block::append(terms, &mut text)).collect::<Vec<_>>(), text)
        });
        for (blocks, text) in pieces.collect::<Vec<_>>() {
            for mut block in blocks {
                block.start += self.text_written as u64;
                self.blocks[self.blocks_written] = block;
                self.blocks_written += 1;
            }
            self.text[self.text_written..][..text.len()].copy_from_slice(&text);
            self.text_written += text.len();
        }
    }

    /// The memory that has been written to.
    pub fn bytes(&self) -> usize {
        self.blocks_written * size_of::<Block>() + self.text_written
    }

    /// `sections` has the first id of each kind, and then the first id that no term has.
    pub fn finish(mut self, sections: [u32; Kind::COUNT + 1], next_blank: u64) -> Dictionary {
        self.text.truncate(self.text_written + simd::OVERREAD);
        let (blocks, text) = (self.blocks.into_shared(), self.text.into_shared());
        Dictionary { blocks, text, sections, tail: Tail::default(), next_blank, checksums: None, is_format_1: false }
    }
}
