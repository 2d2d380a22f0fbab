//! The commands that show what the data holds.

use gsmat::internal::store::{End, Predicate, Store, TermId};
use gsmat::internal::store_of;

use super::{Command, Takes, words};
use crate::shell::explore::catalog::{self, Histogram};
use crate::shell::explore::{advice, search};
use crate::shell::failure::{Failure, Outcome};
use crate::shell::memory;
use crate::shell::names::split_iri;
use crate::shell::session::Session;
use crate::shell::settings::Layout;
use crate::shell::view::rows::{Listing, Rows, Value, spell};
use crate::shell::view::{Line, Span, charts, style, text};

/// For people, a hub's thousands of like triples would bury its other ones.
const MOST_DESCRIBED: usize = 12;
const MOST_FOUND: usize = 40;
/// The full screen scrolls, so it has room for more of both.
const MOST_ON_THE_SCREEN: usize = 10_000;

pub const COMMANDS: &[Command] = &[
    Command {
        name: "stats",
        summary: "Show the triples, terms, density, and bytes by part",
        details: "The density is the share of non-zeros in the matrices, taking each to be terms by terms. This command \
            and the others of its group look at all graphs.",
        example: ":stats",
        run: stats,
        ..Command::PLAIN
    },
    Command {
        name: "predicates",
        summary: "List the matrices, the largest first",
        example: ":predicates",
        run: predicates,
        ..Command::PLAIN
    },
    Command {
        name: "classes",
        summary: "List the classes, the commonest first",
        example: ":classes",
        run: |session, _| {
            let store = store_of(&session.dataset);
            session.show(Listing::new(["class", "instances"], counted(store, catalog::classes(store))))
        },
        ..Command::PLAIN
    },
    Command {
        name: "graphs",
        summary: "List the graphs, the largest first",
        details: "The default graph, which has no name, leads.",
        example: ":graphs",
        run: |session, _| {
            let store = store_of(&session.dataset);
            let name = if session.presenter.layout() == Layout::Table { "(default)".into() } else { Value::Unbound };
            let default = std::iter::once([name, Value::Count(store.default_graph_len())]);
            session.show(Listing::new(["graph", "triples"], default.chain(counted(store, catalog::graphs(store)))))
        },
        ..Command::PLAIN
    },
    Command {
        name: "describe",
        arguments: "TERM",
        takes: Takes::Term,
        summary: "Show the triples that have a term",
        details: "First come those with it as the subject. A table on a terminal shows a dozen for each predicate.",
        example: ":describe sol:Titan",
        run: describe,
        ..Command::PLAIN
    },
    Command {
        name: "find",
        arguments: "TEXT",
        takes: Takes::Text,
        summary: "Find the IRIs and literals that hold a text, in any letter case",
        details: "The closest matches come first. A literal comes with a subject and a predicate that have it.",
        example: ":find voyager",
        run: find,
        ..Command::PLAIN
    },
    Command {
        name: "degrees",
        arguments: "[PREDICATE]",
        takes: Takes::Predicate,
        summary: "Draw a histogram of the nodes' degrees",
        details: "A degree is a node's edges, in and out: the paper's measure of sparsity. For one predicate, subjects \
            and objects are counted apart.",
        example: ":degrees sol:visited",
        run: degrees,
        ..Command::PLAIN
    },
    Command {
        name: "spy",
        arguments: "PREDICATE",
        takes: Takes::Predicate,
        summary: "Draw the pattern of a matrix's non-zeros",
        details: "Its subjects run down and its objects across, both in the order of the terms. A crowded plot is shaded \
            by density.",
        example: ":spy sol:visited",
        run: spy,
        ..Command::PLAIN
    },
];

fn counted(store: &Store, ranking: catalog::Ranking) -> impl Iterator<Item = [Value; 2]> {
    ranking.into_iter().map(|(id, count)| [Value::Term(store.dictionary().term(id)), Value::Count(count)])
}

fn stats(session: &mut Session, _: &str) -> Outcome {
    let store = store_of(&session.dataset);
    let (triples, terms, predicates) = (store.len(), store.dictionary().len(), store.predicates().len());
    let footprint = store.footprint();
    let density = triples as f64 / (predicates as f64 * (terms as f64).powi(2)).max(1.0);
    let per_triple = footprint.total() as f64 / triples.max(1) as f64;
    let bytes = |bytes: usize| Value::Bytes(bytes as u64);
    let figures = [
        ("triples", Value::Count(triples)),
        ("terms", Value::Count(terms as u64)),
        ("predicates", Value::Count(predicates as u64)),
        ("named graphs", Value::Count(store.graphs().len() as u64)),
        ("density", Value::Measure(density, format!("{density:.1e}"))),
        ("dictionary bytes", bytes(footprint.dictionary)),
        ("matrix bytes", bytes(footprint.matrices)),
        ("transpose bytes", bytes(footprint.transposes)),
        ("index bytes", bytes(footprint.indexes)),
        ("total bytes", bytes(footprint.total())),
        ("bytes a triple", Value::Measure(per_triple, format!("{per_triple:.1}"))),
        ("resident bytes", memory::resident().map_or(Value::Unbound, Value::Bytes)),
    ];
    session.show(Listing::new(["measure", "value"], figures.map(|(name, value)| [name.into(), value])))
}

fn predicates(session: &mut Session, _: &str) -> Outcome {
    let store = store_of(&session.dataset);
    let rows = catalog::predicates(store).into_iter().filter_map(|(id, _)| store.predicate(id)).map(|predicate| {
        let terms_at = |end| Value::Count(predicate.union().by(end).rows().len() as u64);
        let bytes = predicate.matrices().map(|matrix| matrix.by(End::Subject).bytes() + matrix.by(End::Object).bytes());
        let name = Value::Term(store.dictionary().term(predicate.id()));
        [
            name,
            Value::Count(predicate.len()),
            terms_at(End::Subject),
            terms_at(End::Object),
            Value::Bytes(bytes.sum::<usize>() as u64),
        ]
    });
    session.show(Listing::new(["predicate", "triples", "subjects", "objects", "bytes"], rows))
}

/// How many rows to list, given what suits a table that is cut short.
fn room(session: &Session, in_a_short_table: usize) -> usize {
    match session.presenter.most_rows() {
        _ if session.presenter.capture.is_some() => MOST_ON_THE_SCREEN,
        Some(most) => session.presenter.most_rows.map_or(in_a_short_table, |_| most),
        None => usize::MAX,
    }
}

/// Shows a listing that is short already, and says what it leaves out.
fn show_selection(session: &mut Session, listing: Listing, left_out: usize) -> Outcome {
    let setting = session.presenter.most_rows.replace(usize::MAX);
    let outcome = session.show(listing);
    session.presenter.most_rows = setting;
    if left_out > 0 {
        let remedy = if session.presenter.capture.is_some() { "" } else { " (:rows all shows every one)" };
        session.presenter.note(&format!("{} more left out{remedy}.", text::count(left_out as u64)));
    }
    outcome
}

fn describe(session: &mut Session, argument: &str) -> Outcome {
    let term = words::term(session, argument).map_err(|failure| match argument.chars().all(char::is_alphanumeric) {
        true => Failure::new(format!("`{argument}` is not an RDF term; :find {argument} looks for terms that hold it")),
        false => failure,
    })?;
    let store = store_of(&session.dataset);
    let (listing, left_out) = catalog::describe(store, &term, room(session, MOST_DESCRIBED));
    let is_missing = store.dictionary().id((&term).into()).is_none();
    let remark = is_missing.then(|| advice::on_missing(store, &term, &session.options.prefixes));
    show_selection(session, listing, left_out)?;
    remark.inspect(|remark| session.presenter.note(remark));
    Ok(())
}

fn find(session: &mut Session, argument: &str) -> Outcome {
    let argument = super::quoting::without_ending(argument);
    let unquoted = ['"', '\''].into_iter().find_map(|quote| argument.strip_prefix(quote)?.strip_suffix(quote));
    let (store, most) = (store_of(&session.dataset), room(session, MOST_FOUND));
    let search = || search::find(store, unquoted.unwrap_or(argument), most, &session.options.interrupt);
    let (listing, total) = session.presenter.progress().while_doing("searching", search)?;
    let left_out = total - listing.len();
    show_selection(session, listing, left_out)
}

/// The predicate that the argument names: as a term, or by the end of its IRI.
fn predicate_id(session: &mut Session, argument: &str) -> Outcome<TermId> {
    let term = words::term(session, if argument == "a" { catalog::RDF_TYPE } else { argument });
    let store = store_of(&session.dataset);
    let has_name = |id: &TermId| split_iri(store.dictionary().term(*id).value()).1 == argument;
    let term = match term {
        Ok(term) => term,
        Err(failure) => return catalog::predicates(store).into_iter().map(|(id, _)| id).find(has_name).ok_or(failure),
    };
    catalog::predicate(store, (&term).into()).map(Predicate::id).ok_or_else(|| {
        let nearest =
            search::nearest(store, &term).filter(|nearest| catalog::predicate(store, nearest.into()).is_some());
        let advice = nearest.map(|nearest| format!("did you mean {}?", spell(&nearest, &session.options.prefixes)));
        Failure::new(format!(
            "the data has no predicate {argument}; {}",
            advice.unwrap_or(":predicates lists them".into())
        ))
    })
}

fn degrees(session: &mut Session, argument: &str) -> Outcome {
    session.invent_names();
    let id = if argument.is_empty() { None } else { Some(predicate_id(session, argument)?) };
    let store = store_of(&session.dataset);
    let histograms = match id.and_then(|id| store.predicate(id)) {
        Some(predicate) => vec![
            ("subjects", Histogram::of_predicate(predicate, End::Subject)),
            ("objects", Histogram::of_predicate(predicate, End::Object)),
        ],
        None => vec![("nodes", Histogram::of_store(store))],
    };
    let mut lines = Vec::new();
    for (title, histogram) in histograms {
        lines.extend(charts::histogram(title, &histogram.nodes, session.presenter.width()));
        lines.extend(histogram.highest.map(|(id, degree)| {
            let name = text::cut_middle(&spell(&store.dictionary().term(id), &session.options.prefixes), 50);
            Line::raw(format!("The highest is {}, of {name}.", text::count(degree)))
        }));
    }
    session.presenter.lines(lines)
}

fn spy(session: &mut Session, argument: &str) -> Outcome {
    const HEIGHT: usize = 18;
    let id = predicate_id(session, argument)?;
    let store = store_of(&session.dataset);
    let Some(matrix) = store.predicate(id).map(Predicate::union) else { return Ok(()) };
    let plot = charts::spy(matrix, session.presenter.width().clamp(12, 74) - 2, HEIGHT);
    let rule = "─".repeat(plot.first().map_or(0, |line| line.chars().count()));
    let name = Span::styled(spell(&store.dictionary().term(id), &session.options.prefixes), style::IRI);
    let size = |end, noun| text::counted(matrix.by(end).rows().len() as u64, noun);
    let entries = text::counted(matrix.len() as u64, "non-zero");
    let shape = format!(": {} × {}, {entries}", size(End::Subject, "subject"), size(End::Object, "object"));
    let mut lines = vec![Line::from(vec![name, shape.into()]), Line::raw(format!("┌{rule}┐"))];
    lines.extend(
        plot.into_iter().map(|dots| Line::from(vec!["│".into(), Span::styled(dots, style::ACCENT), "│".into()])),
    );
    lines.push(Line::raw(format!("└{rule}┘")));
    session.presenter.lines(lines)
}
