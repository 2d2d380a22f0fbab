//! Writes rows of terms that no query has made, with the writer of answers.

use std::io::Write;
use std::sync::Arc;

use super::{Format, Shape, Writer};
use crate::base::{Control, Error, ErrorKind};
use crate::join::{RunContext, Stop};
use crate::model::{Term, Variable};
use crate::sparql::{TokenKind, tokenize};
use crate::store::{BATCH_ROWS, Batch, QueryTerms, TermId};

impl Format {
    /// Writes rows as the answer of a SELECT query with these variables, which have no `?`. A cell that is `None` or
    /// missing is unbound. A format for triples stands for TSV.
    ///
    /// ```
    /// let mut text = Vec::new();
    /// gsmat::Format::Csv.write_rows(&["moons".into()], [vec![Some(2.into())]], &mut text)?;
    /// assert_eq!(text, b"moons\r\n2\r\n");
    /// # Ok::<(), gsmat::Error>(())
    /// ```
    pub fn write_rows(
        self,
        variables: &[String],
        rows: impl IntoIterator<Item = Vec<Option<Term>>>,
        out: &mut (dyn Write + Send),
    ) -> Result<(), Error> {
        if let Some(name) = variables.iter().find(|name| !is_variable(&format!("?{name}"))) {
            return Err(Error::new(ErrorKind::Syntax, format!("`{name}` cannot be the name of a variable")));
        }
        let (terms, control) = (QueryTerms::new(Arc::default(), Arc::default()), Control::default());
        let shape = Shape::Rows((0..).map(Variable).zip(variables.iter().cloned()).collect());
        let (writer, mut rows) = (Writer::new(self, shape, &terms, &Default::default(), out)?, rows.into_iter().fuse());
        while let some = Vec::from_iter(rows.by_ref().take(BATCH_ROWS))
            && !some.is_empty()
        {
            let mut batch = Batch::new(some.len());
            for (column, variable) in (0..variables.len()).zip((0..).map(Variable)) {
                let cells = some.iter().map(|row| row.get(column).and_then(Option::as_ref));
                let ids = cells.map(|cell| cell.map_or(Ok(TermId::UNBOUND), |term| terms.intern(term.into())));
                batch.set(variable, ids.collect::<Result<_, _>>()?);
            }
            if let Err(Stop::Failed(error)) = writer.write(&batch, &RunContext::new(&control, None)) {
                return Err(error);
            }
        }
        writer.finish()
    }
}

fn is_variable(text: &str) -> bool {
    tokenize(text).next().is_some_and(|token| token.kind == TokenKind::Variable && token.end == text.len())
}
