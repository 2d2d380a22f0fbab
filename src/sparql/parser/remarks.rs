//! Finds what is valid but likely a slip, to explain an answer that is empty or has an empty column.

use super::diagnose::nearest;
use super::{Parsed, Parser};

impl Parser<'_> {
    pub fn remarks(&mut self) -> Parsed<Vec<String>> {
        self.remarks = Some(Vec::new());
        self.query()?;
        Ok(self.remarks.take().unwrap_or_default())
    }

    pub(super) fn remark_on_unbound_variables(&mut self) {
        const SHOWN: usize = 3;
        let Some(remarks) = &mut self.remarks else { return };
        remarks.extend(self.scope.written_names(false).take(SHOWN).map(|name| {
            match nearest(name, self.scope.written_names(true)) {
                Some(near) if near == name => format!("?{name} is bound only on the other side of a subquery's SELECT"),
                Some(near) => format!("nothing binds ?{name}; did you mean ?{near}?"),
                None => format!("nothing binds ?{name}"),
            }
        }));
    }
}

pub fn having_cannot_see(variable: &str) -> String {
    format!("HAVING cannot see {variable}, which SELECT names later; repeat its expression there")
}
