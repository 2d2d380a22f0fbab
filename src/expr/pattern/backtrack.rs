//! Matches by trying each choice in turn, which back-references need. It may take exponential time, so it checks the
//! statement's limits as it goes. Without back-references it tries no choice twice at one place, and so is linear.

use regex_automata::util::look::{Look, LookMatcher};
use regex_automata::util::primitives::NonMaxUsize;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Repetition};

use super::syntax::{Reference, Tree};
use super::{Slot, span};
use crate::base::{Control, Error, Reservation};

const WORK_BETWEEN_CHECKS: usize = 1 << 12;

enum Step {
    Text(Box<[u8]>),
    Class(Box<[ClassUnicodeRange]>),
    Anchor(Look),
    Reference(Reference),
    /// Notes the position in this slot.
    Save(usize),
    /// Goes on at the first step, and if that fails at the second. Choices are numbered.
    Choice([usize; 2], usize),
    Jump(usize),
    /// Ends a round of a loop, whose start is in the slot. One that has matched nothing is the last.
    Repeat {
        choice: usize,
        slot: usize,
    },
}

pub struct Backtracker {
    /// To get past the last is to match.
    steps: Vec<Step>,
    /// Those of the groups, then one for each loop.
    slots: usize,
    choices: usize,
    has_references: bool,
}

/// What to do when a step fails.
enum Undo {
    Resume { step: usize, at: usize },
    Restore { slot: usize, old: Slot },
}

impl Backtracker {
    pub fn new(tree: &Tree) -> Self {
        let has_references = !tree.references.is_empty();
        let mut this = Self { steps: vec![Step::Save(0)], slots: 2 * tree.groups + 2, choices: 0, has_references };
        this.add(&tree.hir, tree);
        this.steps.push(Step::Save(1));
        this
    }

    pub fn bytes(&self) -> usize {
        let owned = |step: &Step| match step {
            Step::Text(text) => text.len(),
            Step::Class(ranges) => size_of_val(&**ranges),
            _ => 0,
        };
        self.steps.capacity() * size_of::<Step>() + self.steps.iter().map(owned).sum::<usize>()
    }

    fn add(&mut self, hir: &Hir, tree: &Tree) {
        let class = |class: &ClassUnicode| Step::Class(class.ranges().into());
        match hir.kind() {
            HirKind::Empty => {}
            HirKind::Literal(text) => self.steps.push(Step::Text(text.0.clone())),
            HirKind::Class(Class::Unicode(set)) => self.steps.push(class(set)),
            HirKind::Class(Class::Bytes(set)) => {
                self.steps.push(class(&set.to_unicode_class().expect("a pattern matches only UTF-8")));
            }
            HirKind::Look(look) => {
                self.steps.push(Step::Anchor(Look::from_repr(look.as_repr()).expect("the crates number them alike")));
            }
            HirKind::Capture(capture) => match capture.index as usize {
                group if group > tree.groups => {
                    self.steps.push(Step::Reference(tree.references[group - tree.groups - 1]));
                }
                group => {
                    self.steps.push(Step::Save(2 * group));
                    self.add(&capture.sub, tree);
                    self.steps.push(Step::Save(2 * group + 1));
                }
            },
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.add(part, tree)),
            HirKind::Alternation(branches) => self.add_alternation(branches, tree),
            HirKind::Repetition(repetition) => self.add_repetition(repetition, tree),
        }
    }

    fn add_alternation(&mut self, branches: &[Hir], tree: &Tree) {
        let (last, others) = branches.split_last().expect("an alternation has branches");
        let mut exits = Vec::new();
        for branch in others {
            let choice = self.add_placeholder();
            self.add(branch, tree);
            exits.push(self.add_placeholder());
            self.set_choice(choice, true);
        }
        self.add(last, tree);
        for exit in exits {
            self.steps[exit] = Step::Jump(self.steps.len());
        }
    }

    fn add_repetition(&mut self, Repetition { min, max, greedy, sub }: &Repetition, tree: &Tree) {
        (0..*min).for_each(|_| self.add(sub, tree));
        let mut choices = Vec::new();
        if let Some(max) = max {
            for _ in *min..*max {
                choices.push(self.add_placeholder());
                self.add(sub, tree);
            }
        } else {
            let (choice, slot) = (self.add_placeholder(), self.slots);
            self.slots += 1;
            self.steps.push(Step::Save(slot));
            self.add(sub, tree);
            self.steps.push(Step::Repeat { choice, slot });
            choices.push(choice);
        }
        choices.into_iter().for_each(|choice| self.set_choice(choice, *greedy));
    }

    fn add_placeholder(&mut self) -> usize {
        self.steps.push(Step::Jump(0));
        self.steps.len() - 1
    }

    /// Makes a placeholder the choice between entering the steps after it and skipping them all.
    fn set_choice(&mut self, placeholder: usize, enters_first: bool) {
        let (enter, skip) = (placeholder + 1, self.steps.len());
        self.steps[placeholder] = Step::Choice(if enters_first { [enter, skip] } else { [skip, enter] }, self.choices);
        self.choices += 1;
    }

    /// Fills `found` for the first match that starts at `from` or later.
    pub fn find(&self, text: &str, from: usize, found: &mut [Slot], control: &Control) -> Result<bool, Error> {
        let mut memory = Reservation::new(control, "a regular expression");
        let tried_words = if self.has_references { 0 } else { (self.choices * (text.len() - from + 1)).div_ceil(64) };
        if tried_words > 0 {
            memory.grow(8 * tried_words)?;
        }
        let mut tried = vec![0_u64; tried_words];
        let (mut slots, mut stack, mut work) = (vec![None; self.slots], Vec::new(), 0);
        let mut starts = (from..=text.len()).filter(|&start| text.is_char_boundary(start));
        loop {
            let (mut step, mut at) = match stack.pop() {
                Some(Undo::Resume { step, at }) => (step, at),
                Some(Undo::Restore { slot, old }) => {
                    slots[slot] = old;
                    continue;
                }
                None if let Some(start) = starts.next() => (0, start),
                None => return Ok(false),
            };
            loop {
                work += 1;
                if work > WORK_BETWEEN_CHECKS {
                    work = 0;
                    // The stack may double before the next check.
                    let entries = stack.capacity().max(2 * stack.len());
                    memory.resize(8 * tried_words + entries * size_of::<Undo>())?;
                }
                let Some(current) = self.steps.get(step) else {
                    found.copy_from_slice(&slots[..found.len()]);
                    return Ok(true);
                };
                step += 1;
                match *current {
                    Step::Save(slot) => {
                        let old = std::mem::replace(&mut slots[slot], NonMaxUsize::new(at));
                        stack.push(Undo::Restore { slot, old });
                    }
                    Step::Choice([first, second], number) => {
                        let bit = (at - from) * self.choices + number;
                        if let Some(word) = tried.get_mut(bit / 64) {
                            if *word >> (bit % 64) & 1 == 1 {
                                break;
                            }
                            *word |= 1 << (bit % 64);
                        }
                        stack.push(Undo::Resume { step: second, at });
                        step = first;
                    }
                    Step::Jump(to) => step = to,
                    Step::Repeat { choice, slot } if slots[slot] != NonMaxUsize::new(at) => step = choice,
                    Step::Repeat { .. } => {}
                    Step::Anchor(anchor) if holds(anchor, text, at) => {}
                    Step::Text(ref own) if text.as_bytes()[at..].starts_with(own) => at += own.len(),
                    Step::Class(ref ranges) if let Some(bytes) = member(ranges, &text[at..]) => at += bytes,
                    Step::Anchor(_) | Step::Text(_) | Step::Class(_) => break,
                    Step::Reference(Reference { group, ignores_case }) => {
                        // A group that has taken no part in the match stands for the empty string.
                        let earlier = span(&slots, group).and_then(|span| text.get(span)).unwrap_or_default();
                        work += earlier.len();
                        let Some(bytes) = repeats(earlier, &text[at..], ignores_case) else { break };
                        at += bytes;
                    }
                }
            }
        }
    }
}

/// In XPath no line starts or ends after a final newline.
fn holds(anchor: Look, text: &str, at: usize) -> bool {
    let is_past_last_line = at == text.len() && text.ends_with('\n');
    !(is_past_last_line && matches!(anchor, Look::StartLF | Look::EndLF))
        && LookMatcher::new().matches(anchor, text.as_bytes(), at)
}

/// The length of the first character of `text`, if the ranges hold it.
fn member(ranges: &[ClassUnicodeRange], text: &str) -> Option<usize> {
    let first = text.chars().next()?;
    let range = ranges.get(ranges.partition_point(|range| range.end() < first))?;
    (range.start() <= first).then_some(first.len_utf8())
}

/// The length of the start of `text` that repeats `earlier`.
fn repeats(earlier: &str, text: &str, ignores_case: bool) -> Option<usize> {
    if !ignores_case {
        return text.starts_with(earlier).then_some(earlier.len());
    }
    let alike = |a: char, b: char| a.to_lowercase().eq(b.to_lowercase()) || a.to_uppercase().eq(b.to_uppercase());
    let mut rest = text.chars();
    let is_repeated = earlier.chars().all(|own| rest.next().is_some_and(|other| alike(own, other)));
    is_repeated.then(|| text.len() - rest.as_str().len())
}
