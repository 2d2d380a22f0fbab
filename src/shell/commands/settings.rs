//! The commands that set how statements run and how results look. Without a value, each shows the one in force.

use super::{Command, Takes, words};
use crate::shell::pool::Pool;
use crate::shell::redirection::Redirection;
use crate::shell::settings::{self, Choices, LAYOUTS, PLANNERS, SWITCH, choose, limit, name_of, names};
use crate::shell::view::text;
use crate::shell::{Failure, Outcome, Session};

pub const PLANNER: Command = Command {
    usage: ":planner [cost|paper]",
    takes: Takes::Setting("PLANNER", || names(PLANNERS), &[]),
    summary: "Choose how joins are ordered",
    details: "`cost`, the default, takes the order with the smallest estimated sum of intermediate results. `paper` is \
        Algorithm 1 of the gSMat paper: the smallest matrix first, then always the smallest that is connected.",
    example: ":planner paper",
    run: |session, word| pick(session, word, PLANNERS, |session| &mut session.options.planner),
};

pub const OF_RESULTS: &[Command] = &[
    Command {
        usage: ":format [FORMAT]",
        takes: Takes::Setting("FORMAT", || names(LAYOUTS), &[]),
        summary: "Choose the format of results: table on a terminal, else tsv",
        details: "`table`, `vertical` (a line for each value, uncut) and `markdown` are for people. `tsv`, `csv`, `json` \
            and `xml` are the W3C result formats. `spreadsheet` is CSV in which no cell can be taken for a formula. \
            CONSTRUCT and DESCRIBE give `turtle` or `ntriples`, and N-Triples under a W3C result format.",
        example: ":format markdown",
        run: |session, word| match word {
            "" => session.presenter.line(name_of(LAYOUTS, session.presenter.layout())),
            _ => choose(LAYOUTS, word).map(|layout| session.presenter.layout = Some(layout)),
        },
    },
    Command {
        usage: ":output [FILE]",
        takes: Takes::Paths,
        summary: "Send results to a file, or back to standard output",
        details: "The file is replaced once the first answer is whole, or when it is closed and nothing has failed. \
            `/dev/null` and named pipes work. Messages and `:echo` stay where they were.",
        example: ":output probes.tsv\nSELECT ?probe { ?probe a sol:Probe };\n:output",
        run: output,
    },
    Command {
        usage: ":rows [N|all]",
        takes: Takes::Word(&["all"]),
        summary: "Set how many rows a table shows",
        details: "A longer answer shows its first and last rows, and its total. By default a file gets all, and a terminal \
            gets up to 40 rows whole and of more as many as fit. Only `table` and `vertical` ever leave rows out.",
        example: ":rows 10",
        run: |session, word| match word {
            "" => session.presenter.line(&session.presenter.most_rows().map_or("all".into(), |most| most.to_string())),
            _ => limit(word, settings::count)
                .map(|most| session.presenter.most_rows = Some(most.unwrap_or(u64::MAX) as usize)),
        },
    },
    Command {
        usage: ":timer [on|off]",
        takes: Takes::Word(&["on", "off"]),
        summary: "Report each query's rows and time on standard error",
        details: "The time runs from parsing to the last row written.",
        example: ":timer on",
        run: |session, word| pick(session, word, SWITCH, |session| &mut session.presenter.timer),
    },
];

pub const OF_RUNNING: &[Command] = &[
    Command {
        usage: ":union-graph [on|off]",
        takes: Takes::Setting("SWITCH", || names(SWITCH), &[]),
        summary: "Make the default graph the union of all graphs",
        details: "With it off, the default, a pattern outside GRAPH matches only triples that are in no named graph.",
        example: ":union-graph on",
        run: |session, word| pick(session, word, SWITCH, |session| &mut session.options.union_graph),
    },
    Command {
        usage: ":threads [N]",
        takes: Takes::Setting("N", Vec::new, &[]),
        summary: "Set the number of threads",
        details: "By default there is one for each core.",
        example: ":threads 1",
        run: |session, word| match word.parse() {
            _ if word.is_empty() => session.presenter.line(&session.pool.threads().to_string()),
            Ok(threads @ 1..=1024) => Pool::new(threads).map(|pool| session.pool = pool.into()),
            _ => Err(Failure::new(format!("`{word}` is not a number of threads from 1 to 1024"))),
        },
    },
    Command {
        usage: ":timeout [SECONDS|off]",
        takes: Takes::Setting("SECONDS", Vec::new, &["off"]),
        summary: "Stop a query or update that runs longer than this",
        details: "There is no limit by default.",
        example: ":timeout 2.5",
        run: |session, word| match (word, session.options.timeout) {
            ("", None) => session.presenter.line("off"),
            ("", Some(timeout)) => session.presenter.line(&timeout.as_secs_f64().to_string()),
            _ => limit(word, settings::seconds).map(|timeout| session.options.timeout = timeout),
        },
    },
    Command {
        usage: ":memory-limit [SIZE|off]",
        takes: Takes::Setting("SIZE", Vec::new, &["off"]),
        summary: "Limit the memory of a statement and the data together",
        details: "By default it is four fifths of what the machine or its container allows. `K`, `M`, `G` and `KiB`, \
            `MiB`, `GiB` count in 1,024s; `kB`, `MB`, `GB` count in 1,000s.",
        example: ":memory-limit 4GiB",
        run: |session, word| match (word, session.options.memory_limit) {
            ("", None) => session.presenter.line("off"),
            ("", Some(bytes)) => session.presenter.line(&text::bytes(bytes as u64)),
            _ => limit(word, settings::size).map(|size| session.options.memory_limit = size.map(|size| size as usize)),
        },
    },
];

/// Where in the session a setting is kept.
type Setting<T> = fn(&mut Session) -> &mut T;

fn pick<T: Copy + PartialEq>(session: &mut Session, word: &str, choices: Choices<T>, setting: Setting<T>) -> Outcome {
    if word.is_empty() {
        let name = name_of(choices, *setting(session));
        return session.presenter.line(name);
    }
    choose(choices, word).map(|value| *setting(session) = value)
}

fn output(session: &mut Session, arguments: &str) -> Outcome {
    if matches!(arguments, "" | "-") {
        return session.presenter.redirect(None);
    }
    let path = words::path(session, arguments)?;
    let name = path.display().to_string();
    // Cutting a snapshot short would pull the data from under every shell that has it mapped.
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gsmat")) {
        return Err(Failure::new(format!("{name} names a snapshot, which only :save writes")));
    }
    session.presenter.redirect(Some(Redirection::open(&path)?))
}
