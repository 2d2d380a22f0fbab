//! The descriptions of the commands, as `:help` and as the reference page.

use super::{Command, GROUPS, Takes, all, require};
use crate::shell::view::{Line, Span, highlight, style, text};
use crate::shell::{Outcome, Session};

pub const HELP: Command = Command {
    usage: ":help [COMMAND]",
    takes: Takes::CommandName,
    summary: "List the commands, or explain one",
    details: "",
    example: ":help explain",
    run: help,
};

fn help(session: &mut Session, name: &str) -> Outcome {
    let width = session.presenter.width().min(100);
    let lines = if name.is_empty() { overview(width) } else { page(require(name.trim_start_matches(':'))?, width) };
    session.presenter.lines(lines)
}

fn overview(width: usize) -> Vec<Line> {
    let name_width = all().map(|command| command.name().len()).max().unwrap_or(0) + 1;
    let mut lines = Vec::new();
    for (group, commands) in GROUPS {
        lines.push(Line::styled(*group, style::STRONG));
        lines.extend(commands.iter().map(|command| {
            let name = Span::styled(format!("  :{:name_width$}", command.name()), style::ACCENT);
            Line::from(vec![name, command.summary.into()])
        }));
    }
    let closing = "Anything else is SPARQL, which runs at its `;`. Tab completes, Ctrl-R searches the history, and Ctrl-C \
        stops. :help COMMAND gives details and an example.";
    lines.push(Line::default());
    lines.extend(text::wrap(closing, width).into_iter().map(Line::raw));
    lines
}

fn page(command: &Command, width: usize) -> Vec<Line> {
    let mut lines = vec![Line::styled(command.usage, style::STRONG)];
    let prose = text::wrap(&prose(command), width.saturating_sub(2));
    lines.extend(prose.into_iter().map(|line| Line::raw(format!("  {line}"))));
    lines.push(Line::styled("Example", style::STRONG));
    for example in command.example.lines() {
        let mut line = highlight::part(example, &highlight::styles(example), 0..example.len());
        line.spans.insert(0, "  ".into());
        lines.push(line);
    }
    lines
}

fn prose(command: &Command) -> String {
    match (command.takes, format!("{}. {}", command.summary, command.details)) {
        (Takes::Setting(..), prose) => format!("{prose} Also the option `--{}`.", command.name()),
        (_, prose) => prose,
    }
}

/// A line for each command, for the manual page.
pub fn summaries() -> String {
    all().fold("Commands:".into(), |text, command| format!("{text}\n  {}\n      {}", command.usage, command.summary))
}

/// `docs/commands.md`
pub fn reference() -> String {
    let mut page = String::from(
        "# Commands\n\n\
        `gsmat-shell --generate commands` writes this page, and `:help COMMAND` shows the same. The examples run in\n\
        `sample-data/`, with `solar.ttl` loaded. A setting without a value shows the one in force.\n",
    );
    for (group, commands) in GROUPS {
        page += &format!("\n## {group}\n");
        for command in *commands {
            let prose = text::wrap(&prose(command), 120).join("\n");
            page += &format!("\n### `{}`\n\n{prose}\n\n```gsm\n{}\n```\n", command.usage, command.example);
        }
    }
    page
}
