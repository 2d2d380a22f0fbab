//! Answers in a form that can be compared up to the labels of their blank nodes.

use std::collections::BTreeMap;

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, Dataset, GraphName, Literal, NamedNode, Quad, Term};
use sparesults::{QueryResultsFormat, QueryResultsParser, QuerySolution, SliceQueryResultsParserOutput};

/// The bound variables of a solution, by name.
pub type Row = BTreeMap<String, Term>;

/// A triple is a row of `subject`, `predicate` and `object`. A true ASK is one empty row, and a false one none.
#[derive(Clone, Debug, Default)]
pub struct Solutions {
    pub variables: Vec<String>,
    pub rows: Vec<Row>,
}

pub fn oxrdf_term(term: &gsmat::Term) -> Term {
    oxrdf::TermRef::from(term).into_owned()
}

pub fn row_of(solution: &QuerySolution) -> Row {
    solution.iter().map(|(variable, term)| (variable.as_str().to_owned(), term.clone())).collect()
}

impl From<gsmat::Answer> for Solutions {
    fn from(answer: gsmat::Answer) -> Self {
        let variables = answer.variables().to_vec();
        let row = |cells: Vec<Option<gsmat::Term>>| {
            variables.iter().zip(cells).filter_map(|(name, cell)| Some((name.clone(), oxrdf_term(&cell?)))).collect()
        };
        Self { rows: answer.rows().map(row).collect(), variables }
    }
}

impl Solutions {
    pub fn of_boolean(value: bool) -> Self {
        Self { variables: Vec::new(), rows: vec![Row::new(); value.into()] }
    }

    pub fn of_triples(triples: impl IntoIterator<Item = oxrdf::Triple>) -> Self {
        let variables = ["subject", "predicate", "object"].map(str::to_owned).to_vec();
        let row = |triple: oxrdf::Triple| {
            variables.iter().cloned().zip([triple.subject.into(), triple.predicate.into(), triple.object]).collect()
        };
        Self { rows: triples.into_iter().map(row).collect(), variables }
    }

    pub fn parse(format: QueryResultsFormat, text: &str) -> Self {
        match QueryResultsParser::from_format(format).for_slice(text).unwrap() {
            SliceQueryResultsParserOutput::Boolean(value) => Self::of_boolean(value),
            SliceQueryResultsParserOutput::Solutions(solutions) => Self {
                variables: solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect(),
                rows: solutions.map(|solution| row_of(&solution.unwrap())).collect(),
            },
        }
    }

    pub fn without_repeats(mut self) -> Self {
        let mut seen = std::collections::HashSet::new();
        self.rows.retain(|row| seen.insert(row.clone()));
        self
    }

    /// Spells each number in one way. The standard fixes a computed number's value and type, but not its spelling.
    pub fn with_numbers_by_value(mut self) -> Self {
        for term in self.rows.iter_mut().flat_map(|row| row.values_mut()) {
            if let Term::Literal(literal) = term
                && [xsd::INTEGER, xsd::DECIMAL, xsd::FLOAT, xsd::DOUBLE].contains(&literal.datatype())
                && let Ok(value) = literal.value().parse::<f64>()
            {
                *literal = Literal::new_typed_literal(value.to_string(), literal.datatype().into_owned());
            }
        }
        self
    }

    /// Says how the two differ, if they do.
    pub fn compare(&self, expected: &Self, ordered: bool) -> Result<(), String> {
        if self.as_graph(ordered) == expected.as_graph(ordered) {
            return Ok(());
        }
        Err(format!("found\n{}\nbut expected\n{}", self.describe(ordered), expected.describe(ordered)))
    }

    /// A node for each distinct row, with its values and its positions, or its count where order does not matter.
    fn as_graph(&self, ordered: bool) -> Dataset {
        let property = |name: &str| NamedNode::new_unchecked(format!("urn:{name}"));
        let mut graph = Dataset::new();
        let mut nodes = std::collections::HashMap::<&Row, (BlankNode, u64)>::new();
        for (position, row) in (0_u64..).zip(&self.rows) {
            let (node, count) = nodes.entry(row).or_default();
            *count += 1;
            let place = (property(""), Literal::from(if ordered { position } else { *count }).into());
            for (property, value) in row.iter().map(|(name, term)| (property(name), term.clone())).chain([place]) {
                graph.insert(&Quad::new(node.clone(), property, value, GraphName::DefaultGraph));
            }
        }
        for name in &self.variables {
            graph.insert(&Quad::new(property(name), property(""), property(""), GraphName::DefaultGraph));
        }
        graph.canonicalize(CanonicalizationAlgorithm::Unstable);
        graph
    }

    fn describe(&self, ordered: bool) -> String {
        let cell = |(name, term): (&String, &Term)| {
            format!(" ?{name}={term}").replace("http://www.w3.org/2001/XMLSchema#", "")
        };
        let mut lines: Vec<String> = self.rows.iter().map(|row| row.iter().map(cell).collect()).collect();
        if !ordered {
            lines.sort();
        }
        lines.truncate(40);
        format!(" {} rows of {:?}\n{}", self.rows.len(), self.variables, lines.join("\n"))
    }
}
