//! Runs a SPARQL query or update.

use std::time::Instant;

use gsmat::syntax::{declared_prefixes, is_update};
use gsmat::{Dataset, ErrorKind, Format, Query, QueryKind, QueryOptions};

use super::present::Presenter;
use super::progress::Progress;
use super::session::ChangeKind;
use super::settings::Layout;
use super::view::{Rows, text};
use super::{Outcome, Session, advice, commands};

pub fn run(session: &mut Session, text: &str) -> Outcome {
    if is_update(text) {
        return update(session, text);
    }
    let started = Instant::now();
    with_query(session, text, |job| answer(job, started))
}

/// A prepared query, and the parts of the session that stay usable while it borrows the dataset and the options.
pub struct QueryJob<'a> {
    pub query: &'a Query<'a>,
    pub text: &'a str,
    pub dataset: &'a Dataset,
    pub options: &'a QueryOptions,
    pub presenter: &'a mut Presenter,
}

/// Prepares a query, hands it to `work`, and passes on its warnings.
pub fn with_query<T>(session: &mut Session, text: &str, work: impl FnOnce(&mut QueryJob) -> Outcome<T>) -> Outcome<T> {
    read_prologue(session, text)?;
    if !matches!(session.presenter.layout(), Layout::Standard(format) if format != Format::Turtle) {
        session.invent_names()?;
    }
    let error = match session.dataset.prepare(text, &session.options) {
        Ok(query) => {
            let (dataset, options, presenter) = (&session.dataset, &session.options, &mut session.presenter);
            let outcome = work(&mut QueryJob { query: &query, text, dataset, options, presenter });
            query.warnings().iter().for_each(|warning| presenter.warn(warning));
            return outcome;
        }
        Err(error) => error,
    };
    if error.kind() == ErrorKind::Syntax && session.invent_names()? {
        return with_query(session, text, work);
    }
    Err(error.into())
}

/// Keeps the request's prefixes for later requests, and parses the deferred parameters that it uses.
fn read_prologue(session: &mut Session, text: &str) -> Outcome {
    for (name, namespace) in declared_prefixes(text, &session.options) {
        session.declare_prefix(name, namespace);
    }
    commands::read_parameters_of(session, text)
}

fn answer(job: &mut QueryJob<'_>, started: Instant) -> Outcome {
    let QueryJob { query, options, presenter, .. } = job;
    let progress = presenter.progress();
    let rows = match (presenter.layout(), query.kind()) {
        (Layout::Standard(format), kind) => {
            // A progress line would run into results on the terminal.
            let progress = if presenter.output().is_terminal { Progress::Hidden } else { progress };
            progress.while_running(query, || query.write(format_for(kind, format), presenter.output()))?
        }
        (_, QueryKind::Ask) => {
            let rows = progress.while_running(query, || query.count())?;
            presenter.line(if rows > 0 { "true" } else { "false" })?;
            rows
        }
        _ => {
            let (answer, total) = progress.while_running(query, || match presenter.most_rows() {
                Some(most) => query.collect_ends(most),
                None => query.collect().map(|answer| (answer.len() as u64, answer)).map(|(all, answer)| (answer, all)),
            })?;
            presenter.rows(Rows::Answer(answer), total, options, Some(started.elapsed()))?;
            total
        }
    };
    if presenter.timer {
        presenter.note(&format!("{} in {}", text::counted(rows, "row"), text::duration(started.elapsed())));
    }
    job.advise_if_empty(rows)
}

impl QueryJob<'_> {
    pub fn advise_if_empty(&mut self, rows: u64) -> Outcome {
        if rows == 0 && self.query.kind() != QueryKind::Ask && self.presenter.has_reader() {
            advice::on_empty_answer(self)?.iter().for_each(|remark| self.presenter.note(remark));
        }
        Ok(())
    }
}

/// Triples have no result format and rows have no RDF syntax, so each falls back on its plainest form.
fn format_for(kind: QueryKind, format: Format) -> Format {
    match (kind == QueryKind::Graph, matches!(format, Format::NTriples | Format::Turtle)) {
        (true, false) => Format::NTriples,
        (false, true) => Format::Tsv,
        _ => format,
    }
}

fn update(session: &mut Session, text: &str) -> Outcome {
    let started = Instant::now();
    read_prologue(session, text)?;
    let mut dataset = session.dataset.clone();
    let report = match session.presenter.progress().while_doing("updating", || dataset.update(text, &session.options)) {
        Err(error) if error.kind() == ErrorKind::Syntax && session.invent_names()? => return update(session, text),
        report => report?,
    };
    report.warnings.iter().for_each(|warning| session.presenter.warn(warning));
    session.commit(dataset, ChangeKind::Update { inserted: report.inserted, deleted: report.deleted });
    if session.presenter.has_reader() || session.presenter.timer {
        let [inserted, deleted] = [report.inserted, report.deleted].map(|triples| text::counted(triples, "triple"));
        let time = text::duration(started.elapsed());
        session.presenter.note(&format!("Inserted {inserted} and deleted {deleted} in {time}."));
    }
    Ok(())
}
