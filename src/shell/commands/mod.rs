//! The commands. Each is described once, beside its code; parsing, options, `:help`, completion and the reference page
//! all come from those descriptions.

mod compare;
mod data;
mod explore;
mod gpu;
mod help;
pub mod load;
mod plans;
mod scripting;
mod settings;
mod shell;
mod words;

pub use help::{reference, summaries};
pub use scripting::{read_parameters_of, set_when_used};
pub use words::expand_home;

use super::view::text;
use super::{Failure, Outcome, Session};

pub struct Command {
    /// The name with its `:`, and then the arguments. One that is not in square brackets is required.
    pub usage: &'static str,
    pub takes: Takes,
    pub summary: &'static str,
    pub details: &'static str,
    /// The tests run it beside `sample-data`'s files, with `solar.ttl` loaded.
    pub example: &'static str,
    pub run: fn(&mut Session, &str) -> Outcome,
}

/// What a command's arguments are, which decides where they end and what completes them.
#[derive(Clone, Copy)]
pub enum Takes {
    Nothing,
    /// A word, which completes to these.
    Word(&'static [&'static str]),
    /// A value, which is also an option of the command line. It has the option's name for the value, the values that
    /// the option takes (any, if there are none), and further words that only the command takes.
    Setting(&'static str, fn() -> Vec<&'static str>, &'static [&'static str]),
    Paths,
    Term,
    Predicate,
    Prefix,
    Rule,
    /// It runs on to its `;`.
    Query,
    CommandName,
    /// The rest of the line as it stands.
    Text,
}

const OF_PLANS: &[Command] =
    &[plans::EXPLAIN, plans::PLAN, compare::COMPARE, settings::PLANNER, plans::OPTIMIZER, gpu::GPU, gpu::GPU_MEMORY];

const GROUPS: &[(&str, &[Command])] = &[
    ("Data", &[load::LOAD, load::GENERATE, data::SAVE, data::EXPORT, data::UNDO, data::CLEAR]),
    ("Exploring", explore::COMMANDS),
    ("Plans", OF_PLANS),
    ("Results", settings::OF_RESULTS),
    ("Running", settings::OF_RUNNING),
    ("Scripts", scripting::COMMANDS),
    ("The shell", &[shell::UI, shell::EDIT, help::HELP, shell::QUIT]),
];

pub fn all() -> impl Iterator<Item = &'static Command> {
    GROUPS.iter().flat_map(|(_, commands)| *commands)
}

pub fn find(name: &str) -> Option<&'static Command> {
    let name = match name {
        "q" | "exit" => "quit",
        "h" | "?" => "help",
        name => name,
    };
    all().find(|command| command.name().eq_ignore_ascii_case(name))
}

fn require(name: &str) -> Outcome<&'static Command> {
    find(name).ok_or_else(|| {
        let nearest = text::nearest(name, all().map(Command::name)).filter(|_| !name.is_empty());
        let advice = nearest.map_or(":help lists them".into(), |nearest| format!("did you mean :{nearest}?"));
        Failure::new(format!("unknown command :{}; {advice}", text::cut(name, 40)))
    })
}

pub fn takes_query(name: &str) -> bool {
    find(name).is_some_and(|command| matches!(command.takes, Takes::Query))
}

/// Runs a statement that starts with `:`.
pub fn run(session: &mut Session, statement: &str) -> Outcome {
    let name_end = statement.find(|character: char| character.is_whitespace() || ";#".contains(character));
    let (name, rest) = statement[1..].split_at(name_end.unwrap_or(statement.len()) - 1);
    let (command, rest) = (require(name)?, rest.trim_start());
    let arguments = match command.takes {
        Takes::Query | Takes::Text => rest,
        _ => words::without_ending(rest),
    };
    let expected = command.usage[1 + command.name().len()..].trim_start();
    let are_optional = expected.is_empty() || expected.starts_with('[') && expected.ends_with(']');
    let is_missing = arguments.is_empty() && !are_optional;
    if is_missing || !arguments.is_empty() && matches!(command.takes, Takes::Nothing) {
        return Err(command.misuse());
    }
    (command.run)(session, arguments).map_err(|failure| match command.takes {
        Takes::Paths => failure,
        _ => failure.after(&statement[..statement.len() - rest.len()]),
    })
}

impl Command {
    /// Without its `:`.
    pub fn name(&self) -> &'static str {
        &self.usage[1..self.usage.find(' ').unwrap_or(self.usage.len())]
    }

    fn misuse(&self) -> Failure {
        Failure::new(format!("usage: {}", self.usage))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shell::complete::Vocabulary;
    use crate::shell::present::Capture;
    use crate::shell::view::{highlight, style};

    #[test]
    fn no_arguments_make_a_command_its_completion_or_its_colours_panic() {
        let pieces = " | | |\n|:|sol:|Io|é|語|\"|'|\\|#|;|=|$|?|<|>|{|}|(|_:|1|-|.|a|on|http://|ASK|\u{1b}|\u{a0}|@en|^^|~|--graph";
        let pieces: Vec<_> = pieces.split('|').collect();
        // These would write files, read any that the text happens to name, or take over the terminal.
        let is_harmless = |command: &&Command| !matches!(command.takes, Takes::Paths | Takes::Nothing);
        let (mut session, mut random) = (Session::with_sample_data(), fastrand::Rng::with_seed(8));
        let vocabulary = Vocabulary::of(&mut session).unwrap();
        for command in all().flat_map(|command| [command; 150]) {
            let arguments: String = (0..random.usize(1..6)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let text = format!(":{}{}{arguments}", command.name(), if random.u8(..9) == 0 { "" } else { " " });
            let completions = vocabulary.complete(&text, text.len());
            assert!(text.is_char_boundary(completions.start), "{text:?}");
            assert_eq!(style::paint(&highlight::part(&text, &highlight::styles(&text), 0..text.len()), false), text);
            if is_harmless(&command) {
                session.options.gpu_mode = gsmat::GpuMode::Off;
                session.presenter.capture = Some(Capture::default());
                let shown = run(&mut session, &text).err().map(|failure| failure.lines()).unwrap_or_default();
                assert!(shown.iter().all(|line| !line.to_string().contains(text::is_unsafe)), "{text:?}");
            }
        }
    }
}
