use bytemuck::{Pod, Zeroable};

/// A term's number. It has 32 bits because WGSL has nothing wider.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct TermId(pub u32);

impl TermId {
    /// No term: an unbound variable, or the name of the default graph. It sorts first, as ORDER BY wants.
    pub const UNBOUND: Self = Self(0);

    pub fn is_bound(self) -> bool {
        self != Self::UNBOUND
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}
