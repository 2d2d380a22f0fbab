//! The commands that show a query's plan.

use std::io::Write;

use gsmat::{Format, Optimizer};
use serde_json::json;

use super::{Command, Takes};
use crate::shell::request::{QueryJob, with_query};
use crate::shell::settings::{Layout, SWITCH, choose};
use crate::shell::view::plan::{self, RunState};
use crate::shell::view::{Line, Rows, Span, Value, highlight, style, text};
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
    usage: ":plan [--passes] QUERY;",
    takes: Takes::Query,
    summary: "Show a query's join order and estimates without running it",
    details: "`--passes` shows how the plan comes about: the algebra, the logical plan and the physical plan, and each \
        again after every rule that changes it. Under `:format json` that is one array of objects with `name` and `plan`.",
    example: ":plan SELECT * { ?probe sol:visited ?moon . ?moon sol:orbits sol:Saturn };",
    run: |session, text| match text.strip_prefix("--passes") {
        Some(query) => with_plan(session, query, passes).map_err(|failure| failure.after("--passes")),
        None => with_plan(session, text, |job| {
            job.presenter.progress().publish(job.query, RunState::Planned);
            show(job, RunState::Planned)
        }),
    },
};

pub const OPTIMIZER: Command = Command {
    usage: ":optimizer [NAME on|off]",
    takes: Takes::Rule,
    summary: "List the optimizer's rules and strategies, or switch one",
    details: "They are listed in the order in which they are tried, and the name `all` switches every one. Switching one \
        off changes no answer, but may make a query far slower. `:plan --passes` shows what each does to a query.",
    example: ":optimizer filter_pushdown off",
    run: optimizer,
};

fn optimizer(session: &mut Session, arguments: &str) -> Outcome {
    let optimizer = &mut session.options.optimizer;
    let nearest = |name| text::nearest(name, Optimizer::default().rules().map(|rule| rule.name));
    let advice = |name| nearest(name).map_or(":optimizer lists them".into(), |name| format!("did you mean {name}?"));
    let refusal = |error, name| Failure::new(format!("{error}; {}", advice(name)));
    match Vec::from_iter(arguments.split_whitespace())[..] {
        [] => {
            let rows = optimizer.rules().map(|own| [own.name.into(), Value::Term(own.is_on.into()), own.does.into()]);
            session.show(Rows::new(["name", "on", "does"], rows))
        }
        ["all", word] => choose(SWITCH, word).map(|on| *optimizer = optimizer.with_all(on)),
        [name, word] => optimizer.set(name, choose(SWITCH, word)?).map_err(|error| refusal(error, name)),
        _ => Err(OPTIMIZER.misuse()),
    }
}

fn passes(job: &mut QueryJob<'_>) -> Outcome {
    let passes = job.dataset.passes(job.text, job.options)?;
    if wants_json(job) {
        let passes = passes.iter().map(|pass| json!({ "name": pass.name, "plan": pass.text }));
        return Ok(writeln!(job.presenter.output(), "{}", serde_json::Value::from_iter(passes))?);
    }
    let indented = |line| Line::from_iter(std::iter::once("  ".into()).chain(highlight::fragment(line)));
    let headed = passes.iter().map(|pass| (Line::from(Span::styled(pass.name, style::STRONG)), pass.text.lines()));
    job.presenter.lines(headed.flat_map(|(name, plan)| std::iter::once(name).chain(plan.map(indented))).collect())
}

/// As [`with_query`], but with a plain refusal of an update, and with prefixes for the terms that a plan shows.
pub fn with_plan(session: &mut Session, text: &str, work: fn(&mut QueryJob) -> Outcome) -> Outcome {
    if gsmat::syntax::is_update(text) {
        return Err(Failure::new("only a query has a plan: SELECT, ASK, CONSTRUCT or DESCRIBE"));
    }
    session.invent_names()?;
    with_query(session, text, |job| if job.presenter.drops_answers() { Ok(()) } else { work(job) })
}

fn explain(job: &mut QueryJob<'_>) -> Outcome {
    match job.presenter.progress().while_running(job.query, || job.query.count()) {
        Ok(rows) => {
            show(job, RunState::Finished)?;
            job.advise_if_empty(rows)
        }
        // A stopped query gets no JSON plan, which a program could mistake for that of a finished one.
        Err(error) if wants_json(job) => Err(error.into()),
        Err(error) => show(job, RunState::Partial).and(Err(error.into())),
    }
}

fn wants_json(job: &QueryJob<'_>) -> bool {
    job.presenter.layout() == Layout::Standard(Format::Json)
}

fn show(job: &mut QueryJob<'_>, state: RunState) -> Outcome {
    let profile = job.query.profile();
    if wants_json(job) {
        return Ok(writeln!(job.presenter.output(), "{}", plan::json(&profile, state))?);
    }
    let mut lines = plan::tree(&profile, state, job.presenter.width());
    lines.extend(plan::totals(&profile, state));
    job.presenter.lines(lines)
}
