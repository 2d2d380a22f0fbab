//! The commands that show what the data holds.

use gsmat::catalog::{Matrix, Ranking};
use gsmat::syntax::split_iri;
use gsmat::{Error, InGraph, Term};
use rayon::prelude::*;

use super::{Command, Takes, words};
use crate::shell::names::RDF_TYPE;
use crate::shell::settings::Layout;
use crate::shell::view::{Line, Rows, Span, Value, charts, spell, style, text};
use crate::shell::{Failure, Outcome, Session, advice, memory};

/// A table shows so many triples of each predicate, or a hub's thousands under one would bury all its others.
const MOST_DESCRIBED: usize = 12;
const MOST_FOUND: usize = 40;
/// The full screen scrolls, so it has room for more of both.
const MOST_ON_THE_SCREEN: usize = 10_000;

pub const COMMANDS: &[Command] = &[
    Command {
        usage: ":stats",
        takes: Takes::Nothing,
        summary: "Show the triples, terms, density, and bytes by part",
        details: "The density is the share of non-zeros in the matrices, taking each to be terms by terms. This command \
            and the others of its group look at all graphs.",
        example: ":stats",
        run: stats,
    },
    Command {
        usage: ":predicates",
        takes: Takes::Nothing,
        summary: "List the matrices, the largest first",
        details: "",
        example: ":predicates",
        run: predicates,
    },
    Command {
        usage: ":classes",
        takes: Takes::Nothing,
        summary: "List the classes, the commonest first",
        details: "",
        example: ":classes",
        run: |session, _| session.show(Rows::new(["class", "instances"], cells(session.dataset.catalog().classes())?)),
    },
    Command {
        usage: ":graphs",
        takes: Takes::Nothing,
        summary: "List the graphs, the largest first",
        details: "The default graph, which has no name, leads.",
        example: ":graphs",
        run: |session, _| {
            let catalog = session.dataset.catalog();
            let name = if session.presenter.layout() == Layout::Table { "(default)".into() } else { Value::Unbound };
            let default = std::iter::once([name, Value::Count(catalog.default_graph_len())]);
            session.show(Rows::new(["graph", "triples"], default.chain(cells(catalog.graphs())?)))
        },
    },
    Command {
        usage: ":describe TERM",
        takes: Takes::Term,
        summary: "Show the triples that have a term",
        details: "First come those with it as the subject. A table on a terminal shows a dozen for each predicate.",
        example: ":describe sol:Titan",
        run: describe,
    },
    Command {
        usage: ":find TEXT",
        takes: Takes::Text,
        summary: "Find the IRIs and literals that hold a text, in any letter case",
        details: "The closest matches come first. A literal comes with a subject and a predicate that have it.",
        example: ":find voyager",
        run: find,
    },
    Command {
        usage: ":degrees [PREDICATE]",
        takes: Takes::Predicate,
        summary: "Draw a histogram of the nodes' degrees",
        details: "A degree is a node's edges, in and out: the paper's measure of sparsity. For one predicate, subjects \
            and objects are counted apart.",
        example: ":degrees sol:visited",
        run: degrees,
    },
    Command {
        usage: ":spy PREDICATE",
        takes: Takes::Predicate,
        summary: "Draw the pattern of a matrix's non-zeros",
        details: "Its subjects run down and its objects across, both in the order of the terms. A crowded plot is shaded \
            by density.",
        example: ":spy sol:visited",
        run: spy,
    },
];

fn cells(ranking: Result<Ranking, Error>) -> Outcome<Vec<[Value; 2]>> {
    ranking?.map(|entry| Ok(entry.map(|(term, count)| [Value::Term(term), Value::Count(count)])?)).collect()
}

fn stats(session: &mut Session, _: &str) -> Outcome {
    let catalog = session.dataset.catalog();
    let (triples, terms, predicates) = (session.dataset.len(), catalog.term_count(), catalog.predicates().len() as u64);
    let footprint = catalog.footprint();
    let total: u64 = footprint.iter().map(|(_, bytes)| bytes).sum();
    let density = triples as f64 / (predicates as f64 * (terms as f64).powi(2)).max(1.0);
    let per_triple = total as f64 / triples.max(1) as f64;
    let mut rows = vec![
        ["triples".into(), Value::Count(triples)],
        ["terms".into(), Value::Count(terms)],
        ["predicates".into(), Value::Count(predicates)],
        ["named graphs".into(), Value::Count(catalog.graph_count()?)],
        ["density".into(), Value::Measure(density, format!("{density:.1e}"))],
    ];
    let parts = footprint.into_iter().chain([("total", total)]);
    rows.extend(parts.map(|(part, bytes)| [Value::Text(format!("{part} bytes")), Value::Bytes(bytes)]));
    rows.push(["bytes a triple".into(), Value::Measure(per_triple, format!("{per_triple:.1}"))]);
    rows.push(["resident bytes".into(), memory::resident().map_or(Value::Unbound, Value::Bytes)]);
    session.show(Rows::new(["measure", "value"], rows))
}

fn predicates(session: &mut Session, _: &str) -> Outcome {
    let (catalog, mut rows) = (session.dataset.catalog(), Vec::new());
    for entry in catalog.predicates() {
        let (predicate, triples) = entry?;
        let Some(matrix) = catalog.matrix(&predicate)? else { continue };
        let [subjects, objects] = matrix.shape().map(Value::Count);
        rows.push([Value::Term(predicate), Value::Count(triples), subjects, objects, Value::Bytes(matrix.bytes())]);
    }
    session.show(Rows::new(["predicate", "triples", "subjects", "objects", "bytes"], rows))
}

/// How many rows to list: `in_a_short_table` on a terminal, unless `:rows` has set a number.
fn room(session: &Session, in_a_short_table: usize) -> usize {
    match session.presenter.most_rows() {
        _ if session.presenter.capture.is_some() => MOST_ON_THE_SCREEN,
        Some(most) => session.presenter.most_rows.map_or(in_a_short_table, |_| most),
        None => usize::MAX,
    }
}

/// Shows all of these rows, which are a selection already, and says how many it leaves out.
fn show_selection(session: &mut Session, rows: Rows, left_out: u64) -> Outcome {
    let setting = session.presenter.most_rows.replace(usize::MAX);
    let outcome = session.show(rows);
    session.presenter.most_rows = setting;
    if left_out > 0 {
        let remedy = if session.presenter.capture.is_some() { "" } else { " (:rows all shows every one)" };
        session.presenter.note(&format!("{} more left out{remedy}.", text::count(left_out)));
    }
    outcome
}

fn describe(session: &mut Session, argument: &str) -> Outcome {
    let term = words::term(session, argument).map_err(|failure| match argument.chars().all(char::is_alphanumeric) {
        true => Failure::new(format!("`{argument}` is not an RDF term; :find {argument} looks for terms that hold it")),
        false => failure,
    })?;
    let catalog = session.dataset.catalog();
    let (triples, left_out) = catalog.describe(&term, room(session, MOST_DESCRIBED))?;
    let is_missing = !catalog.contains(&term)?;
    show_selection(session, Rows::of_triples(triples), left_out)?;
    if is_missing {
        session.presenter.note(&advice::on_missing(&session.dataset, &term, &session.options.prefixes)?);
    }
    Ok(())
}

fn find(session: &mut Session, argument: &str) -> Outcome {
    let argument = words::without_ending(argument);
    let unquoted = ['"', '\''].into_iter().find_map(|quote| argument.strip_prefix(quote)?.strip_suffix(quote));
    let (dataset, most) = (&session.dataset, room(session, MOST_FOUND));
    let search = || dataset.catalog().find(unquoted.unwrap_or(argument), most, &session.options.interrupt);
    let (found, total) = session.presenter.progress().while_doing("searching", search)?;
    let left_out = total - found.len() as u64;
    let row = |(term, triples): (Term, u64)| {
        let example =
            term.datatype().and_then(|_| dataset.quads_matching(None, None, Some(&term), InGraph::Any).next());
        let example = example.transpose()?.map(|quad| [quad.subject, quad.predicate].map(Value::Term));
        let [subject, predicate] = example.unwrap_or([Value::Unbound, Value::Unbound]);
        Ok([Value::Term(term), Value::Count(triples), subject, predicate])
    };
    let rows: Vec<_> = found.into_par_iter().map(row).collect::<Outcome<_>>()?;
    show_selection(session, Rows::new(["term", "triples", "subject", "predicate"], rows), left_out)
}

/// The predicate that the argument names, as a term or by its local name, with its name as it is shown.
fn matrix_named<'a>(session: &'a mut Session, argument: &str) -> Outcome<(String, Matrix<'a>)> {
    let term = words::term(session, if argument == "a" { RDF_TYPE } else { argument });
    let (catalog, prefixes) = (session.dataset.catalog(), &session.options.prefixes);
    let term = term.or_else(|failure| {
        let predicates: Vec<_> = catalog.predicates().collect::<Result<_, _>>()?;
        predicates.into_iter().map(|(term, _)| term).find(|term| split_iri(term.value()).1 == argument).ok_or(failure)
    })?;
    if let Some(matrix) = catalog.matrix(&term)? {
        return Ok((spell(&term, prefixes), matrix));
    }
    let advice = match catalog.nearest(&term)? {
        Some(nearest) if catalog.matrix(&nearest)?.is_some() => format!("did you mean {}?", spell(&nearest, prefixes)),
        _ => ":predicates lists them".into(),
    };
    Err(Failure::new(format!("the data has no predicate {argument}; {advice}")))
}

fn degrees(session: &mut Session, argument: &str) -> Outcome {
    session.invent_names()?;
    let histograms = match argument {
        "" => vec![("nodes", session.dataset.catalog().degrees()?)],
        _ => ["subjects", "objects"].into_iter().zip(matrix_named(session, argument)?.1.degrees()?).collect(),
    };
    let mut lines = Vec::new();
    for (title, histogram) in histograms {
        lines.extend(charts::histogram(title, &histogram.nodes, session.presenter.width()));
        lines.extend(histogram.highest.map(|(node, degree)| {
            let name = text::cut_middle(&spell(&node, &session.options.prefixes), 50);
            Line::raw(format!("The highest is {}, of {name}.", text::count(degree)))
        }));
    }
    session.presenter.lines(lines)
}

fn spy(session: &mut Session, argument: &str) -> Outcome {
    const HEIGHT: usize = 18;
    let width = session.presenter.width().clamp(12, 74) - 2;
    let (name, matrix) = matrix_named(session, argument)?;
    let plot = charts::spy(&matrix, width, HEIGHT);
    let rule = "─".repeat(plot.first().map_or(0, |line| line.chars().count()));
    let (name, [subjects, objects]) = (Span::styled(name, style::IRI), matrix.shape());
    let entries = text::counted(matrix.entries(), "non-zero");
    let shape = format!(": {} × {}, {entries}", text::counted(subjects, "subject"), text::counted(objects, "object"));
    let mut lines = vec![Line::from(vec![name, shape.into()]), Line::raw(format!("┌{rule}┐"))];
    let framed = |dots| Line::from(vec!["│".into(), Span::styled(dots, style::ACCENT), "│".into()]);
    lines.extend(plot.into_iter().map(framed));
    lines.push(Line::raw(format!("└{rule}┘")));
    session.presenter.lines(lines)
}
