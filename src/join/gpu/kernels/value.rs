//! What kernels read and write: columns of the workspace, and how their parameters are laid out for WGSL.

/// The address, in words, of a column of the workspace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Column(pub u32);

impl Column {
    /// An output that is not wanted. No column starts here: the sizes of results do.
    pub const NOWHERE: Self = Self(0);

    pub fn skip(self, rows: u32) -> Self {
        Self(self.0 + rows)
    }

    #[inline]
    pub fn at(self, row: u32) -> usize {
        (self.0 + row) as usize
    }
}

/// A word for each row. Only some need memory, which saves writing and reading the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// This number for every row.
    Constant(u32),
    /// This number for the first row, and one more for each that follows.
    Counting(u32),
    /// The words from this address on, one for each row.
    Column(Column),
    /// The one word at this address, for every row.
    Scalar(Column),
    /// The word of `column` in the row that `index` gives.
    Indexed { column: Column, index: Column },
}

impl Value {
    pub const ZERO: Self = Self::Constant(0);
    pub const ONE: Self = Self::Constant(1);
    /// Each row's own number.
    pub const ROW: Self = Self::Counting(0);

    /// How a shader tells the kinds apart. Any greater tag is the address of an index.
    pub(super) const TAGS: [(&str, u32); 3] = [("CONSTANT", 0), ("COUNTING", 1), ("SCALAR", 3)];

    /// What a constant or a column gives in the rows that `source` names.
    pub fn of(self, source: Self) -> Self {
        match (self, source) {
            (Self::Constant(_), _) | (_, Self::ROW) => self,
            (Self::Column(column), Self::Constant(row)) => Self::Scalar(column.skip(row)),
            (Self::Column(column), Self::Column(index)) => Self::Indexed { column, index },
            _ => unreachable!("{self:?} must be gathered before it is read by {source:?}"),
        }
    }

    #[inline]
    pub fn at(self, work: &[u32], row: u32) -> u32 {
        match self {
            Self::Constant(value) => value,
            Self::Counting(first) => first + row,
            Self::Column(column) => work[column.at(row)],
            Self::Scalar(column) => work[column.at(0)],
            Self::Indexed { column, index } => work[column.at(work[index.at(row)])],
        }
    }
}

impl From<Column> for Value {
    fn from(column: Column) -> Self {
        Self::Column(column)
    }
}

/// A parameter of a kernel.
pub trait Field {
    /// Its size, which decides its type and its alignment in WGSL: 1, 2, 4 or 8.
    const WORDS: usize;

    fn push_words(&self, words: &mut Vec<u32>);

    /// Appends its words, aligned as WGSL aligns its type.
    fn encode(&self, words: &mut Vec<u32>) {
        words.resize(words.len().next_multiple_of(Self::WORDS.min(4)), 0);
        self.push_words(words);
    }
}

impl Field for u32 {
    const WORDS: usize = 1;

    fn push_words(&self, words: &mut Vec<u32>) {
        words.push(*self);
    }
}

impl Field for Column {
    const WORDS: usize = 1;

    fn push_words(&self, words: &mut Vec<u32>) {
        words.push(self.0);
    }
}

impl Field for Value {
    const WORDS: usize = 2;

    fn push_words(&self, words: &mut Vec<u32>) {
        let [(_, constant), (_, counting), (_, scalar)] = Self::TAGS;
        words.extend(match *self {
            Self::Constant(value) => [constant, value],
            Self::Counting(first) => [counting, first],
            Self::Column(column) => [scalar - 1, column.0],
            Self::Scalar(column) => [scalar, column.0],
            Self::Indexed { column, index } => [index.0, column.0],
        });
    }
}

impl<F: Field, const N: usize> Field for [F; N] {
    const WORDS: usize = N * F::WORDS;

    fn push_words(&self, words: &mut Vec<u32>) {
        self.iter().for_each(|element| element.push_words(words));
    }
}
