//! The commands that make scripts: prefixes, parameters, checks, and other scripts.

use gsmat::QueryKind;
use gsmat::syntax::{TokenKind, tokenize};

use super::{Command, Takes, words};
use crate::shell::view::{Rows, Value, text};
use crate::shell::{Failure, Outcome, Session, request, script};

pub const COMMANDS: &[Command] = &[
    Command {
        usage: ":source FILE",
        takes: Takes::Paths,
        summary: "Run a script, or the request in a .rq, .sparql or .ru file",
        details: "It stops at the first statement that fails. Its paths are relative to it. A cycle is an error.",
        example: ":source paper.rq",
        run: |session, arguments| script::run_file(session, &words::path(session, arguments)?),
    },
    Command {
        usage: ":prefix [NAME: [IRI]]",
        takes: Takes::Prefix,
        summary: "List the prefixes, or set one",
        details: "Queries need no PREFIX line for these. Of two with one name the first of this list wins: the query's \
            own, one from `:prefix` or an earlier query, the data's, a well-known one. A frequent namespace that has no \
            name is given one.",
        example: ":prefix space: <http://example.org/solar/>",
        run: prefix,
    },
    Command {
        usage: ":set [NAME=TERM]",
        takes: Takes::Term,
        summary: "Bind $NAME in every query to an RDF term, or list those bound",
        details: "The value is one term, written as in SPARQL, and is never pasted into the query's text. The option \
            `--set NAME=TERM` does the same. An update is refused if it has an unset `$name` that is near a set name \
            without a use.",
        example: ":set planet=sol:Mars\nSELECT ?moon { ?moon sol:orbits $planet };",
        run: set,
    },
    Command {
        usage: ":unset NAME",
        takes: Takes::Word(&[]),
        summary: "Remove a binding of :set",
        details: "",
        example: ":set year=1610\n:unset year",
        run: |session, name| match unset(session, name.trim_start_matches(['$', '?'])) {
            true => Ok(()),
            false => Err(Failure::new(format!("`{name}` is not set"))),
        },
    },
    Command {
        usage: ":assert ASK …;",
        takes: Takes::Query,
        summary: "Fail unless an ASK query is true",
        details: "A script then stops with exit status 1, so it can check data in CI.",
        example: ":assert ASK { sol:Moon sol:orbits sol:Earth };",
        run: assert,
    },
    Command {
        usage: ":echo [TEXT]",
        takes: Takes::Text,
        summary: "Write the rest of the line to standard output",
        details: "It goes there even under `:output`.",
        example: ":echo All checks passed.",
        run: |session, text| session.presenter.echo(text),
    },
];

fn is_one_token(text: &str, kind: TokenKind) -> bool {
    tokenize(text).next().is_some_and(|token| token.kind == kind && token.end == text.len())
}

fn prefix(session: &mut Session, arguments: &str) -> Outcome {
    session.invent_names()?;
    let name_end = arguments.find([':', '=', ' ', '\t']).unwrap_or(arguments.len());
    let (name, iri) = (&arguments[..name_end], arguments[name_end..].trim_start_matches([':', '=', ' ', '\t']));
    if iri.is_empty() {
        let mut all: Vec<_> = session.names.with_sources(&session.dataset).into_iter().collect();
        all.retain(|(listed, _)| arguments.is_empty() || *listed == name);
        if all.is_empty() {
            return Err(Failure::new(format!("there is no prefix {name}:")));
        }
        all.sort_by_key(|(_, (_, source))| std::cmp::Reverse(*source));
        let rows = all.iter().map(|(name, (iri, source))| [&format!("{name}:"), *iri, source.name()].map(Value::from));
        return session.show(Rows::new(["prefix", "namespace", "source"], rows));
    }
    if !is_one_token(&format!("{name}:"), TokenKind::PrefixedName) {
        return Err(Failure::new(format!("`{name}` cannot be the name of a prefix")));
    }
    match words::term(session, iri).map_err(|failure| failure.after(&arguments[..arguments.len() - iri.len()]))? {
        term if term.is_iri() => session.declare_prefix(name.into(), term.value().into()),
        _ => return Err(Failure::new(format!("`{iri}` is not an IRI"))),
    }
    Ok(())
}

/// The name and the term's text.
fn binding(text: &str) -> Outcome<(&str, &str)> {
    let parts = text.trim_start_matches(['$', '?']).split_once(['=', ' ', '\t']);
    let parts = parts.map(|(name, term)| (name, term.trim_start_matches(['=', ' ', '\t'])));
    let valid = parts.filter(|(name, term)| is_one_token(&format!("${name}"), TokenKind::Variable) && !term.is_empty());
    valid.ok_or_else(|| Failure::new(format!("`{text}` is not NAME=TERM, such as year=1610 or 'label=\"Io\"@en'")))
}

fn unset(session: &mut Session, name: &str) -> bool {
    let was_unread = session.deferred_parameters.extract_if(.., |(unread, _)| unread == name).count() > 0;
    session.options.parameters.remove(name).is_some() || was_unread
}

fn set(session: &mut Session, arguments: &str) -> Outcome {
    if arguments.is_empty() {
        let Session { options, deferred_parameters, .. } = &*session;
        let read = options.parameters.iter().map(|(name, term)| [name.as_str().into(), Value::Term(term.clone())]);
        let unread = deferred_parameters.iter().map(|(name, text)| [name, text].map(|text| text.as_str().into()));
        return session.show(Rows::new(["name", "term"], read.chain(unread)));
    }
    let (name, text) = binding(arguments)?;
    let term =
        words::term(session, text).map_err(|failure| failure.after(&arguments[..arguments.len() - text.len()]))?;
    unset(session, name);
    session.options.parameters.insert(name.into(), term);
    session.unused_parameters.names.insert(name.into());
    Ok(())
}

/// As `:set`, but a prefixed name is read when a query first uses it: its prefix may come with data that loads later.
pub fn set_when_used(session: &mut Session, arguments: &str) -> Outcome {
    let (name, text) = binding(arguments)?;
    session.unused_parameters.options.insert(name.into());
    if words::is_bare_iri(text) || tokenize(text).all(|token| token.kind != TokenKind::PrefixedName) {
        return set(session, arguments);
    }
    unset(session, name);
    session.deferred_parameters.push((name.into(), text.into()));
    session.unused_parameters.names.insert(name.into());
    Ok(())
}

/// Reads the parameters of [`set_when_used`] that this request names, and notes which parameters it uses.
pub fn read_parameters_of(session: &mut Session, request: &str) -> Outcome {
    let variables = || tokenize(request).filter(|token| token.kind == TokenKind::Variable);
    let is_named = |name: &str| variables().any(|token| &token.text(request)[1..] == name);
    while let Some((name, text)) = session.deferred_parameters.iter().find(|(name, _)| is_named(name)) {
        let binding = format!("{name}={text}");
        set(session, &binding).map_err(|failure| Failure::new(format!("--set {binding}: {}", failure.message)))?;
    }
    session.unused_parameters.note_uses_in(request);
    Ok(())
}

fn assert(session: &mut Session, ask: &str) -> Outcome {
    let holds = request::with_query(session, ask, |job| match job.query.kind() {
        QueryKind::Ask => Ok(job.presenter.progress().while_running(job.query, || job.query.count())? > 0),
        _ => Err(Failure::new(":assert takes an ASK query")),
    })?;
    if holds {
        return Ok(());
    }
    let one_line = ask.split_whitespace().collect::<Vec<_>>().join(" ");
    Err(Failure::new(format!("assertion failed: {}", text::cut(&one_line, 200))))
}
