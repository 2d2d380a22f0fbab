//! Shares a workspace out among the steps of a join.

use crate::join::gpu::host::ALIGNMENT;
use crate::join::gpu::kernels::TILE;
use crate::join::gpu::processor::SLOTS;
use crate::join::{Operation, Step, Tree};
use crate::store::Batch;

/// The sizes into which a join is cut.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most words in one block of a matrix.
    pub block_words: u32,
    /// The most words in one workspace.
    pub work_words: u32,
    /// The most rows in one window.
    pub window_rows: u32,
    /// A prefix sum that reaches this has overflowed.
    pub ceiling: u32,
}

/// The columns that listing and filtering candidates takes, beside two for each look-up.
const CANDIDATE_COLUMNS: usize = 13;
/// The columns that each level of a counted tree takes beside those.
const COUNT_COLUMNS: usize = 11;
const MATCH_COLUMNS: usize = 22;
const FILTER_COLUMNS: usize = 5;
/// The slots of a table of seen rows.
const TABLE_SLOTS: [u32; 2] = [1 << 10, 1 << 20];

pub struct Layout {
    pub limits: Limits,
    pub window_rows: u32,
    /// The trees whose sums have room to be remembered, each with the rows of its matrix.
    pub(super) memos: Vec<(usize, u32)>,
    /// For each step, the slots of its table of seen rows, or zero.
    pub(super) table_slots: Vec<u32>,
}

impl Layout {
    /// `None` if the workspace is too small for so many steps.
    pub fn new(steps: &[Step<'_>], input: &Batch, limits: Limits) -> Option<Self> {
        let mut layout = Self { limits, window_rows: 0, memos: Vec::new(), table_slots: Vec::new() };
        let lasting = limits.work_words / 3;
        let mut room = lasting;
        let frame = |columns: usize| columns + 2;
        let last = steps.last().map_or(0, |step| step.keep.len());
        let mut width = frame(input.columns().count()) + frame(last) + FILTER_COLUMNS;
        for step in steps {
            let mut slots = 0;
            width += frame(step.keep.len());
            width += match &step.operation {
                Operation::Scan { .. } => CANDIDATE_COLUMNS,
                Operation::Expand { lookups, .. } => CANDIDATE_COLUMNS + 2 * lookups.len(),
                Operation::Check { .. } => FILTER_COLUMNS,
                Operation::Match(..) => MATCH_COLUMNS,
                Operation::Count { lookups, domain, branches, semiring } => {
                    let tree = Tree { domain, branches, semiring: *semiring };
                    let levels = layout.place_memos(tree, &mut room) + usize::from(!tree.counts_every_entry());
                    if let [lookup] = &lookups[..] {
                        layout.place_memo(tree, lookup.matrix.rows().len(), &mut room);
                    }
                    let levels = levels.max(usize::from(lookups.len() > 1));
                    FILTER_COLUMNS + 2 * lookups.len() + levels * (CANDIDATE_COLUMNS + COUNT_COLUMNS)
                }
                Operation::Distinct(_) => {
                    let wanted = ((2.0 * step.estimated_rows) as u32).clamp(TABLE_SLOTS[0], TABLE_SLOTS[1]);
                    slots = wanted.next_power_of_two().min((room / 4).checked_ilog2().map_or(0, |log| 1 << log));
                    room -= 2 * slots;
                    FILTER_COLUMNS
                }
            };
            layout.table_slots.push(slots);
        }
        // Each column is padded, and some have a shorter one beside them, such as the totals of their tiles.
        let free = (limits.work_words - (lasting - room)).checked_sub(2 * SLOTS)? as usize;
        let rows = (free / width).checked_sub(3 * ALIGNMENT as usize)?;
        layout.window_rows = ((rows - rows / TILE as usize) as u32).min(limits.window_rows);
        (layout.window_rows >= ALIGNMENT.min(limits.window_rows)).then_some(layout)
    }

    /// The deepest trees get room first, since their sums save the most.
    /// Returns how many levels of the branches list their entries.
    fn place_memos(&mut self, tree: Tree<'_>, room: &mut u32) -> usize {
        let mut levels = 0;
        for branch in tree.branches.iter().filter(|branch| !tree.below(branch).counts_every_entry()) {
            levels = levels.max(1 + crate::base::with_stack(|| self.place_memos(tree.below(branch), room)));
            self.place_memo(tree.below(branch), branch.matrix.rows().len(), room);
        }
        levels
    }

    fn place_memo(&mut self, tree: Tree<'_>, rows: usize, room: &mut u32) {
        let words = 2 * (rows + ALIGNMENT as usize);
        if !tree.counts_every_entry() && words <= *room as usize {
            *room -= words as u32;
            self.memos.push((tree.identity(), rows as u32));
        }
    }
}
