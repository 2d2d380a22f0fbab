//! Moving and scrolling through a list.

use std::ops::Range;

use super::intent::Motion;

/// A place in a list, and the part of the list that is in view.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor {
    pub at: usize,
    top: usize,
    height: usize,
}

impl Cursor {
    pub fn advance(&mut self, motion: Motion, len: usize) {
        let wanted = match motion {
            Motion::Up => self.at.saturating_sub(1),
            Motion::Down => self.at + 1,
            Motion::PageUp => self.at.saturating_sub(self.height),
            Motion::PageDown => self.at + self.height,
            Motion::Start => 0,
            Motion::End => len,
            _ => self.at,
        };
        self.at = wanted.min(len.saturating_sub(1));
    }

    /// Scrolls as little as brings the cursor into a view of this height.
    pub fn view(&mut self, height: usize, len: usize) -> Range<usize> {
        self.at = self.at.min(len.saturating_sub(1));
        self.top =
            self.top.min(len.saturating_sub(height)).clamp(self.at.saturating_sub(height.saturating_sub(1)), self.at);
        self.height = height;
        self.top..len.min(self.top + height)
    }

    /// As [`Self::view`], for text that has no cursor to show: the place is the first line in view.
    pub fn page(&mut self, height: usize, len: usize) -> Range<usize> {
        (self.at, self.height) = (self.at.min(len.saturating_sub(height)), height);
        self.at..len.min(self.at + height)
    }
}
