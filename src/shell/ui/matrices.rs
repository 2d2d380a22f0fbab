//! The list of the dataset's matrices.

use gsmat::catalog::Matrix;
use gsmat::{Dataset, Term};

use super::cursor::Cursor;
use crate::shell::Outcome;
use crate::shell::view::charts;

#[derive(Default)]
pub struct Matrices {
    /// Each predicate with its triples, the largest first.
    pub ranking: Vec<(Term, u64)>,
    pub cursor: Cursor,
    /// The last spy plot, with its place in the list and its size: it takes too long to draw for each frame.
    plot: Option<([usize; 3], Vec<String>)>,
}

impl Matrices {
    pub fn refresh(&mut self, dataset: &Dataset) -> Outcome {
        (self.ranking, self.plot) = (dataset.catalog().predicates().collect::<Result<_, _>>()?, None);
        Ok(())
    }

    pub fn selected(&self) -> Option<&Term> {
        self.ranking.get(self.cursor.at).map(|(predicate, _)| predicate)
    }

    /// The plot of `matrix`, which is the selected one.
    pub fn plot(&mut self, matrix: &Matrix<'_>, width: usize, height: usize) -> &[String] {
        let key = [self.cursor.at, width, height];
        self.plot.take_if(|(drawn, _)| *drawn != key);
        &self.plot.get_or_insert_with(|| (key, charts::spy(matrix, width, height))).1
    }
}
