//! The commands that write the data out, or take it back.

use std::path::Path;
use std::time::Instant;

use gsmat::{Dataset, Error, SaveOptions};

use super::{Command, Takes, words};
use crate::shell::session::ChangeKind;
use crate::shell::view::text;
use crate::shell::{Failure, Outcome, Session, memory};

pub const SAVE: Command = Command {
    usage: ":save FILE.gsmat",
    takes: Takes::Paths,
    summary: "Write a snapshot, which opens at once",
    details: "It holds the matrices, the graphs and the data's prefixes. An old file stays whole until the new one is.",
    example: ":save solar.gsmat",
    run: |session, arguments| write(session, arguments, |dataset, path, options| dataset.save(path, options)),
};

pub const EXPORT: Command = Command {
    usage: ":export FILE",
    takes: Takes::Paths,
    summary: "Write all the data as RDF",
    details: "The name gives the syntax and the compression. Named graphs need a syntax that has them, such as `.nq` or \
        `.trig`.",
    example: ":export solar.nt.gz",
    run: |session, arguments| write(session, arguments, |dataset, path, options| dataset.export(path, options)),
};

pub const UNDO: Command = Command {
    usage: ":undo",
    takes: Takes::Nothing,
    summary: "Take back the last update, load or :clear",
    details: "There is one step of undo, and an update that matched nothing is that step too.",
    example: "DELETE WHERE { sol:Pluto ?p ?o };\n:undo",
    run: undo,
};

pub const CLEAR: Command = Command {
    usage: ":clear",
    takes: Takes::Nothing,
    summary: "Drop all the data",
    details: "`:undo` brings it back. Its memory is freed by the next load, update or `:clear`. Ctrl-L clears the screen.",
    example: ":clear",
    run: clear,
};

type Writer = fn(&Dataset, &Path, &SaveOptions) -> Result<u64, Error>;

fn write(session: &mut Session, arguments: &str, write: Writer) -> Outcome {
    let (path, started) = (words::path(session, arguments)?, Instant::now());
    let mut options = SaveOptions::default();
    (options.interrupt, options.memory_limit) = (session.options.interrupt.clone(), session.options.memory_limit);
    session.presenter.progress().while_doing("writing", || write(&session.dataset, &path, &options))?;
    session.unsaved_updates = 0;
    if let Some(change) = &mut session.last_change {
        // After `:undo` the data would differ from the file, and so count as unsaved.
        change.unsaved_before = u64::from(change.kind != ChangeKind::EMPTY_UPDATE);
    }
    let (triples, time) = (text::counted(session.dataset.len(), "triple"), text::duration(started.elapsed()));
    let size = text::bytes(path.metadata().map_or(0, |file| file.len()));
    session.presenter.note(&format!("Wrote {triples} to {} in {time} ({size}).", path.display()));
    Ok(())
}

fn undo(session: &mut Session, _: &str) -> Outcome {
    let change = session.last_change.take().ok_or(Failure::new("there is nothing to undo"))?;
    let after = session.replace_data(change.before).len();
    session.unsaved_updates = change.unsaved_before;
    memory::release();
    let (before, triples) = (session.dataset.len(), |count| text::counted(count, "triple"));
    let undone = match change.kind {
        ChangeKind::Load => format!("load: it had added {}", triples(after - before)),
        ChangeKind::Update { inserted, deleted } => {
            format!("update: it had inserted {} and deleted {}", triples(inserted), triples(deleted))
        }
        ChangeKind::Clear => format!(":clear: it had dropped {}", triples(before)),
    };
    session.presenter.note(&format!("Took back the last {undone}."));
    Ok(())
}

fn clear(session: &mut Session, _: &str) -> Outcome {
    let triples = text::counted(session.dataset.len(), "triple");
    session.commit(Dataset::new(), ChangeKind::Clear);
    memory::release();
    if session.presenter.is_interactive {
        session.presenter.note(&format!("Dropped {triples}. :undo takes that back."));
    }
    Ok(())
}
