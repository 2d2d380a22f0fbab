//! The command line. Its options come from the table of commands.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, ValueEnum, ValueHint, value_parser};
use clap_complete::Shell;
use gsmat::LoadOptions;

use super::commands::{self, Takes, load};
use super::output::Output;
use super::{Outcome, Session};

const ABOUT_FILES: &str = "Taken in order: .gsm is a script; .rq, .sparql and .ru hold one SPARQL request; anything \
    else is data, and - is data on standard input";

const ABOUT_GRAPH: &str = "Load into this named graph. Of several, each holds for the files after it";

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
    /// Each with the `--graph` that holds for it.
    pub inputs: Vec<(Input, Option<String>)>,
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
        .mut_arg("graph", |graph| graph.action(ArgAction::Append).help(ABOUT_GRAPH))
}

impl Invocation {
    /// Ends the process after `--help`, `--version` or a wrong call.
    pub fn read() -> Self {
        let matches = definition().get_matches();
        let graphs = placed::<String>(&matches, "graph");
        let graph_at = |position| {
            let holding = graphs.iter().rfind(|(start, _)| *start < position || graphs.len() == 1);
            holding.map(|(_, graph)| graph.clone())
        };
        let (mut inputs, mut last_data) = (Vec::new(), None);
        for (position, path) in placed::<PathBuf>(&matches, "file") {
            let graph = graph_at(position);
            if is_script(&path) {
                inputs.push((Input::Script(path), graph));
                continue;
            }
            last_data = Some(position);
            match inputs.last_mut() {
                Some((Input::Data(paths), same)) if *same == graph => paths.push(path),
                _ => inputs.push((Input::Data(vec![path]), graph)),
            }
        }
        // Whoever writes each graph after its file would get every file in the wrong graph.
        if let ([_, .., (start, graph)], Some(last_data)) = (&graphs[..], last_data)
            && *start > last_data
        {
            let message = format!("no data follows --graph {graph}: of several, each holds for the files after it");
            definition().error(ErrorKind::ArgumentConflict, message).exit();
        }
        let texts = placed(&matches, "command").into_iter();
        inputs.extend(texts.map(|(position, text)| (Input::Text(text), graph_at(position))));
        let mut load_options = load::with_flags(LoadOptions::default(), &matches);
        load_options.graph = graph_at(usize::MAX);
        let generate = matches.get_one("generate").cloned();
        Self { inputs, load_options, opens_ui: matches.get_flag("ui"), generate, matches }
    }

    pub fn has_data(&self) -> bool {
        self.inputs.iter().any(|(input, _)| matches!(input, Input::Data(_)))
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
        if self.has_data() {
            (session.load_options.graph, session.load_options.syntax) = (None, None);
        }
        session.options.base.clone_from(&self.load_options.base);
        Ok(())
    }
}

/// The values of an argument, each after its position on the command line.
fn placed<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, name: &str) -> Vec<(usize, T)> {
    let values = matches.get_many(name).into_iter().flatten().cloned();
    matches.indices_of(name).into_iter().flatten().zip(values).collect()
}

fn is_script(path: &Path) -> bool {
    match path.extension().unwrap_or_default() {
        extension if extension.is_empty() => names_this_interpreter(path),
        extension => extension.eq_ignore_ascii_case("gsm") || super::script::holds_one_request(path),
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
