//! The commands that bring data in.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Arg, ArgAction, ArgMatches};
use gsmat::{LoadOptions, LoadProgress, Source, Syntax, Term};

use super::{Command, Takes, words};
use crate::shell::generate::{Generator, NAMESPACE};
use crate::shell::session::ChangeKind;
use crate::shell::view::{charts, text};
use crate::shell::{Failure, Outcome, Session, memory, settings};

pub const LOAD: Command = Command {
    usage: ":load [FLAGS] PATH...",
    takes: Takes::Paths,
    summary: "Add RDF from files, folders or globs, or open a snapshot",
    details: "The content decides the syntax and the compression, and a load that fails changes nothing. `--strict` \
        refuses what is irregular. `--skip-bad-lines` goes on past what is broken. `--base IRI` resolves relative IRIs. \
        `--graph IRI` loads into a named graph. `--syntax NAME` names the syntax. `--copy` opens a copy of a \
        snapshot.",
    example: ":load --graph http://example.org/paper paper.ttl",
    run: load,
};

pub const GENERATE: Command = Command {
    usage: ":generate N [SEED]",
    takes: Takes::Word(&[]),
    summary: "Add a made-up graph of N triples, such as 10M",
    details: "Its pages link to each other by `gen:linksTo`, and a few are hubs. One seed always gives one graph.",
    example: ":generate 10k",
    run: generate,
};

/// The flags of `:load`, which are also options of the command line.
pub fn flags() -> [Arg; 6] {
    let flag = |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help);
    let syntax = |name: &str| name.parse::<Syntax>().map_err(|error| error.to_string());
    [
        flag("strict", "Refuse what is irregular, such as a space in an IRI").action(ArgAction::SetTrue),
        flag("skip-bad-lines", "Go on past broken lines, and count them").action(ArgAction::SetTrue),
        flag("base", "Resolve relative IRIs against this one").value_name("IRI").value_parser(absolute_iri),
        flag("graph", "Load into this named graph").value_name("IRI").value_parser(absolute_iri),
        flag("syntax", "Read this syntax, whatever the content shows").value_name("NAME").value_parser(syntax),
        flag("copy", "Open a copy of a snapshot, so that others may overwrite the file").action(ArgAction::SetTrue),
    ]
}

pub fn with_flags(mut options: LoadOptions, matches: &ArgMatches) -> LoadOptions {
    options.strict |= matches.get_flag("strict");
    options.skip_bad_lines |= matches.get_flag("skip-bad-lines");
    options.copy_snapshots |= matches.get_flag("copy");
    options.base = matches.get_one("base").cloned().or(options.base);
    options.graph = matches.get_one("graph").cloned().or(options.graph);
    options.syntax = matches.get_one("syntax").copied().or(options.syntax);
    options
}

fn absolute_iri(word: &str) -> Result<String, String> {
    let iri = word.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(word);
    Term::iri(iri).map(|_| iri.into()).map_err(|_| "not an absolute IRI, such as http://example.org/".into())
}

fn load(session: &mut Session, arguments: &str) -> Outcome {
    let paths = Arg::new("path").action(ArgAction::Append);
    let parser = clap::Command::new(":load").no_binary_name(true).disable_help_flag(true).args(flags());
    let matches = parser.arg(paths).try_get_matches_from(words::split(arguments)?).map_err(|error| {
        let cause = error.to_string().lines().next().unwrap_or_default().replace("error: ", "");
        Failure::new(format!("{cause}; see :help load"))
    })?;
    let path = |word: &String| match word.as_str() {
        "-" => word.into(),
        _ if word.contains("://") => word.into(),
        _ => session.resolve(words::expand_home(word)),
    };
    let paths: Vec<PathBuf> = matches.get_many("path").ok_or_else(|| LOAD.misuse())?.map(path).collect();
    if session.reads_standard_input && paths.iter().any(|path| path == Path::new("-")) {
        return Err(Failure::new("standard input holds the statements, so it cannot also hold data"));
    }
    let mut options = with_flags(session.load_options.clone(), &matches);
    // A prefixed name such as `ex:g` also parses as an IRI, so a known prefix is expanded here.
    let expand = |(prefix, local): (&str, &str)| Some(session.options.prefixes.get(prefix)?.clone() + local);
    let typed = matches.get_raw("graph").and_then(|mut words| words.next()?.to_str());
    let prefixed = typed.filter(|word| !word.contains("://")).and_then(|word| word.split_once(':'));
    options.graph = prefixed.and_then(expand).or(options.graph);
    files(session, &paths, options)
}

/// `-` is standard input.
pub fn files(session: &mut Session, paths: &[PathBuf], options: LoadOptions) -> Outcome {
    let source = |path: &PathBuf| match path == Path::new("-") {
        true => Source::reader("standard input", std::io::stdin()),
        false => path.into(),
    };
    load_sources(session, paths.iter().map(source).collect(), options)
}

fn generate(session: &mut Session, arguments: &str) -> Outcome {
    let numbers: Vec<_> = arguments.split_whitespace().map(settings::count).collect::<Outcome<_>>()?;
    let generator = match numbers[..] {
        [triples] => Generator::new(triples, 0),
        [triples, seed] => Generator::new(triples, seed),
        _ => return Err(GENERATE.misuse()),
    };
    load_sources(session, vec![Source::reader("generated.nt", generator)], LoadOptions::default())?;
    session.declare_prefix("gen".into(), NAMESPACE.into());
    Ok(())
}

fn load_sources(session: &mut Session, sources: Vec<Source>, mut options: LoadOptions) -> Outcome {
    // Data from before a `:clear` is dropped to free its memory, unless it has unsaved updates.
    session.last_change.take_if(|change| change.kind == ChangeKind::Clear && change.unsaved_before == 0);
    session.pool.release_cores();
    options.progress = LoadProgress::default();
    (options.interrupt, options.memory_limit) = (session.options.interrupt.clone(), session.options.memory_limit);

    let mut dataset = session.dataset.clone();
    let status = |time| status(&options.progress, time);
    let report = session.presenter.progress().during(status, || dataset.load(sources, &options));
    if report.is_ok() {
        session.commit(dataset, ChangeKind::Load);
    }
    memory::release();
    let report = report?;
    report.warnings.iter().for_each(|warning| session.presenter.warn(warning));
    let (all, catalog) = (session.dataset.len(), session.dataset.catalog());
    let files = if report.files > 1 { format!(" from {} files", text::count(report.files as u64)) } else { "".into() };
    let total = if report.added < all { format!("{} in all, ", text::count(all)) } else { "".into() };
    let added = text::counted(report.added, if report.added < all { "new triple" } else { "triple" });
    let predicates = text::counted(catalog.predicates().len() as u64, "predicate");
    let size = text::bytes(catalog.footprint().iter().map(|(_, bytes)| bytes).sum());
    let time = text::duration(report.elapsed);
    session.presenter.note(&format!("Loaded {added}{files} in {time}: {total}{predicates}, {size}."));
    Ok(())
}

fn status(progress: &LoadProgress, time: Duration) -> String {
    let (read, triples) = (progress.bytes_read(), progress.triples() as f64);
    if progress.is_building() {
        return format!("building the matrices of {} triples · {}", text::rough(triples), text::duration(time));
    }
    let rate = format!("{} triples/s", text::rough(triples / time.as_secs_f64()));
    match progress.total_bytes().filter(|_| read > 0) {
        Some(total) => {
            let share = read as f64 / total as f64;
            let left = (time.as_secs_f64() * (1.0 / share - 1.0)).max(0.0).ceil();
            let [read, total] = [read, total].map(text::bytes);
            format!("▕{}▏{read} of {total} · {rate} · {left} s left", charts::bar(share, 20))
        }
        None => format!("loading · {} · {} triples · {rate}", text::bytes(read), text::rough(triples)),
    }
}
