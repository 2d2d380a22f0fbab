//! The shape of the data: one predicate's matrix, and the distribution of degrees.

use super::{Catalog, row_lengths};
use crate::base::Error;
use crate::model::Term;
use crate::store::{Csr, End, TermId};

/// The triples of one predicate, as a matrix of its subjects by its objects. A triple in several graphs is one entry.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    catalog: Catalog<'a>,
    by_subject: &'a Csr,
    by_object: &'a Csr,
    bytes: u64,
}

/// How many nodes have each degree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Histogram {
    /// The nodes of degree 1, of 2 to 3, of 4 to 7, and so on up to the highest.
    pub nodes: Vec<u64>,
    /// A node of the highest degree, and that degree.
    pub highest: Option<(Term, u64)>,
}

impl<'a> Catalog<'a> {
    /// The matrix of a predicate, or `None` if no triple has that predicate.
    pub fn matrix(self, predicate: &Term) -> Result<Option<Matrix<'a>>, Error> {
        self.read(|| {
            let predicate = self.store.predicate(self.id(predicate)?)?;
            let [by_subject, by_object] = End::BOTH.map(|end| predicate.union().by(end));
            let bytes = predicate.matrices().flat_map(|matrix| End::BOTH.map(|end| matrix.by(end).bytes() as u64));
            Some(Matrix { catalog: self, by_subject, by_object, bytes: bytes.sum() })
        })
    }

    /// The distribution of [`Self::degree`] over all nodes, which is the paper's measure of sparsity.
    pub fn degrees(self) -> Result<Histogram, Error> {
        self.read(|| {
            let mut degrees = vec![0u32; self.store.dictionary().end().index()];
            for (id, length) in self.orientations().flat_map(row_lengths) {
                degrees[id.index()] = degrees[id.index()].saturating_add(length as u32);
            }
            self.histogram((0..).map(TermId).zip(degrees.into_iter().map(u64::from)))
        })
    }

    fn histogram(self, degrees: impl Iterator<Item = (TermId, u64)>) -> Histogram {
        let (mut nodes, mut highest) = (Vec::new(), None);
        for (id, degree) in degrees.filter(|&(_, degree)| degree > 0) {
            let bin = degree.ilog2() as usize;
            nodes.resize(nodes.len().max(bin + 1), 0);
            nodes[bin] += 1;
            highest = highest.filter(|&(_, highest)| highest >= degree).or(Some((id, degree)));
        }
        Histogram { nodes, highest: highest.map(|(id, degree)| (self.store.dictionary().term(id), degree)) }
    }
}

impl Matrix<'_> {
    /// The distinct subjects, and the distinct objects.
    pub fn shape(&self) -> [u64; 2] {
        [self.by_subject, self.by_object].map(|csr| csr.rows().len() as u64)
    }

    /// The non-zero entries.
    pub fn entries(&self) -> u64 {
        self.by_subject.len() as u64
    }

    /// What the predicate's triples take, without their terms.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The distribution of the entries of each subject, and that of the entries of each object.
    pub fn degrees(&self) -> Result<[Histogram; 2], Error> {
        self.catalog.read(|| [self.by_subject, self.by_object].map(|csr| self.catalog.histogram(row_lengths(csr))))
    }

    /// A picture of the matrix: the entries in each cell of a grid, row by row. Subjects run down and objects across.
    ///
    /// The grid is cut down to the [shape](Self::shape) where it is larger. Past 400,000 entries, an even sample of
    /// them is counted, so only the proportions hold.
    pub fn density(&self, rows: usize, columns: usize) -> Vec<Vec<u32>> {
        const MOST_ENTRIES: usize = 400_000;
        let (csr, objects) = (self.by_subject, self.by_object.rows());
        let (rows, columns) = (rows.min(csr.rows().len()), columns.min(objects.len()));
        let mut counts = vec![vec![0; columns]; rows];
        let firsts: Vec<_> = (1..columns).map(|cell| objects[(cell * objects.len()).div_ceil(columns)]).collect();
        let (stride, mut random) = (csr.len().div_ceil(MOST_ENTRIES), fastrand::Rng::with_seed(1));
        for start in (0..csr.len()).step_by(stride).take_while(|_| rows.min(columns) > 0) {
            let entry = random.usize(start..csr.len().min(start + stride));
            let row = csr.position_of_entry(entry) * rows / csr.rows().len();
            counts[row][firsts.partition_point(|&first| first <= csr.columns()[entry])] += 1;
        }
        counts
    }
}
