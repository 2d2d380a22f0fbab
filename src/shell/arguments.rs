//! The command line. Its options come from the table of commands.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, ValueEnum, ValueHint, value_parser};
use clap_complete::Shell;
use gsmat::LoadOptions;

use super::commands::{self, Takes, load};
use super::output::Output;
use super::{Outcome, Session};

const ABOUT_FILES: &str = "Taken in order: .gsm is a script; .rq, .sparql and .ru hold one SPARQL request; anything \
    else is data, and - is data on standard input";

const AFTER_HELP: &str = "\
With no script, request or -c, statements come from standard input: the prompt on a terminal, otherwise a script. \
There, :help lists the commands.

Examples:
  gsmat-shell data.ttl
  gsmat-shell data.nt.gz query.rq --format csv
  gsmat-shell data.ttl -c 'SELECT * { ?s ?p ?o } LIMIT 5'

Exit status: 0; 1 where a statement or a load failed; 2 for a wrong call.";

pub enum Input {
    /// Files that stand together are one load, which costs less than one for each.
    Data(Vec<PathBuf>),
    /// A script, or a file that holds one request.
    Script(PathBuf),
    Text(String),
}

pub struct Invocation {
    pub inputs: Vec<Input>,
    pub load_options: LoadOptions,
    pub opens_ui: bool,
    pub generate: Option<String>,
    matches: ArgMatches,
}

fn definition() -> clap::Command {
    let options = commands::all().filter_map(|command| {
        let Takes::Setting(values, choices, _) = command.takes else { return None };
        let option = Arg::new(command.name()).long(command.name()).help(command.summary).help_heading("Settings");
        Some(match choices() {
            choices if choices.is_empty() => option.value_name(values),
            choices => option.value_name(values).ignore_case(true).value_parser(PossibleValuesParser::new(choices)),
        })
    });
    let files = Arg::new("file").value_name("FILE").value_parser(value_parser!(PathBuf)).value_hint(ValueHint::AnyPath);
    let repeated = |name, value| Arg::new(name).long(name).value_name(value).action(ArgAction::Append);
    let documents = ["man", "commands", "bash", "zsh", "fish", "elvish", "powershell"];
    let generate = Arg::new("generate").long("generate").value_name("WHAT").value_parser(documents);
    clap::Command::new("gsmat-shell")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Load RDF into sparse matrices, query it with SPARQL, and see how each join runs")
        .override_usage("gsmat-shell [OPTIONS] [FILE]... [-c TEXT]...")
        .after_help(AFTER_HELP)
        .args_override_self(true)
        .arg(files.action(ArgAction::Append).help(ABOUT_FILES))
        .arg(repeated("command", "TEXT").short('c').help("Run this text as a script, after the files"))
        .arg(repeated("set", "NAME=TERM").help("Bind $NAME in every query to an RDF term"))
        .arg(Arg::new("ui").long("ui").action(ArgAction::SetTrue).help("Open the full screen"))
        .arg(generate.help("Print the manual page, the reference of commands, or the completions for a shell"))
        .args(options)
        .next_help_heading("Loading")
        .args(load::flags())
}

impl Invocation {
    /// Ends the process after `--help`, `--version` or a wrong call.
    pub fn read() -> Self {
        let matches = definition().get_matches();
        let mut inputs = Vec::new();
        for path in matches.get_many::<PathBuf>("file").into_iter().flatten().cloned() {
            let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
            match (extension.as_str(), inputs.last_mut()) {
                _ if super::script::holds_one_request(&path) => inputs.push(Input::Script(path)),
                ("gsm", _) => inputs.push(Input::Script(path)),
                ("", _) if names_this_interpreter(&path) => inputs.push(Input::Script(path)),
                (_, Some(Input::Data(paths))) => paths.push(path),
                _ => inputs.push(Input::Data(vec![path])),
            }
        }
        inputs.extend(matches.get_many::<String>("command").into_iter().flatten().cloned().map(Input::Text));
        let load_options = load::with_flags(LoadOptions::default(), &matches);
        let generate = matches.get_one("generate").cloned();
        Self { inputs, load_options, opens_ui: matches.get_flag("ui"), generate, matches }
    }

    pub fn configure(&self, session: &mut Session) -> Outcome {
        for command in commands::all().filter(|command| matches!(command.takes, Takes::Setting(..))) {
            if let Some(value) = self.matches.get_one::<String>(command.name()) {
                (command.run)(session, value).map_err(|failure| failure.of_option(command.name()))?;
            }
        }
        for binding in self.matches.get_many::<String>("set").into_iter().flatten() {
            commands::set_when_used(session, binding).map_err(|failure| failure.of_option("set"))?;
        }
        session.load_options = self.load_options.clone();
        // Where there are data files, `--graph` and `--syntax` speak of those alone.
        if self.inputs.iter().any(|input| matches!(input, Input::Data(_))) {
            (session.load_options.graph, session.load_options.syntax) = (None, None);
        }
        session.options.base.clone_from(&self.load_options.base);
        Ok(())
    }
}

/// Whether the file starts with a `#!` line for this program. A pipe is not looked into: that would use it up.
fn names_this_interpreter(path: &Path) -> bool {
    let mut start = Vec::new();
    let is_read = path.is_file() && File::open(path).and_then(|file| file.take(256).read_to_end(&mut start)).is_ok();
    let text = String::from_utf8_lossy(&start);
    is_read && text.lines().next().is_some_and(|line| line.starts_with("#!") && line.contains("gsmat-shell"))
}

pub fn generate(what: &str) -> Outcome {
    let mut document = Vec::new();
    match Shell::from_str(what, false) {
        Ok(shell) => clap_complete::generate(shell, &mut definition(), "gsmat-shell", &mut document),
        Err(_) if what == "man" => {
            let page = definition().after_help(format!("{AFTER_HELP}\n\n{}", commands::summaries()));
            clap_mangen::Man::new(page).render(&mut document)?;
        }
        Err(_) => document = commands::reference().into_bytes(),
    }
    let mut output = Output::standard()?;
    output.write_all(&document)?;
    Ok(output.finish()?)
}
