//! The commands that show a query's plan.

use std::io::Write;

use gsmat::{Format, Query};

use super::{Command, Takes};
use crate::shell::request::{RequestContext, with_query};
use crate::shell::settings::Layout;
use crate::shell::view::plan::{self, RunState};
use crate::shell::{Failure, Outcome, Session};

pub const EXPLAIN: Command = Command {
    usage: ":explain QUERY;",
    takes: Takes::Query,
    summary: "Run a query, and show the rows of each step",
    details: "Operators are listed in the order that rows flow through them, and the steps of joins are numbered. Each \
        has its estimated and actual rows, its time summed over the threads, and its device. `!` marks an estimate that \
        is off by ten times or more. A query that is stopped shows how far it came. Under `:format json` the plan is one \
        JSON object.",
    example: ":explain SELECT * { ?probe sol:visited ?moon . ?moon sol:orbits sol:Saturn };",
    run: |session, text| with_plan(session, text, explain),
};

pub const PLAN: Command = Command {
    usage: ":plan QUERY;",
    takes: Takes::Query,
    summary: "Show a query's join order and estimates without running it",
    details: "",
    example: ":plan SELECT * { ?probe sol:visited ?moon . ?moon sol:orbits sol:Saturn };",
    run: |session, text| {
        with_plan(session, text, |query, context| {
            context.presenter.progress().publish(query, RunState::Planned);
            show(query, RunState::Planned, context)
        })
    },
};

/// As [`with_query`], but with a plain refusal of an update, and with prefixes for the terms that a plan shows.
pub fn with_plan(session: &mut Session, text: &str, work: fn(&Query, &mut RequestContext) -> Outcome) -> Outcome {
    if gsmat::syntax::is_update(text) {
        return Err(Failure::new("only a query has a plan: SELECT, ASK, CONSTRUCT or DESCRIBE"));
    }
    session.invent_names()?;
    with_query(session, text, work)
}

fn explain(query: &Query<'_>, context: &mut RequestContext<'_>) -> Outcome {
    match context.presenter.progress().while_running(query, || query.count()) {
        Ok(rows) => {
            show(query, RunState::Finished, context)?;
            context.advise_if_empty(query, rows)
        }
        // A stopped query gets no JSON plan, which a program could mistake for that of a finished one.
        Err(error) if wants_json(context) => Err(error.into()),
        Err(error) => show(query, RunState::Partial, context).and(Err(error.into())),
    }
}

fn wants_json(context: &RequestContext<'_>) -> bool {
    context.presenter.layout() == Layout::Standard(Format::Json)
}

fn show(query: &Query<'_>, state: RunState, context: &mut RequestContext<'_>) -> Outcome {
    let profile = query.profile();
    if wants_json(context) {
        return Ok(writeln!(context.presenter.output(), "{}", plan::json(&profile, state))?);
    }
    let mut lines = plan::tree(&profile, state, context.presenter.width());
    lines.extend(plan::totals(&profile, state));
    context.presenter.lines(lines)
}
