//! Plays keys to the full screen, and compares what it draws with the snapshots beside this file.

use crossterm::event::KeyCode::{self, *};
use insta::assert_snapshot;
use ratatui::backend::TestBackend;

use super::*;

const JOIN: &str =
    "SELECT ?probe ?moon {\n  ?probe sol:visited ?moon .\n  ?moon sol:orbits sol:Saturn\n} ORDER BY ?probe ?moon;";

/// Gives its keys only to a screen that waits for one, and then ends.
#[derive(Default)]
struct Played {
    keys: VecDeque<Event>,
    /// Pressed while a statement runs.
    impatient: Option<Event>,
}

impl Events for Played {
    fn next(&mut self, patience: Duration) -> Outcome<Option<Event>> {
        if patience.is_zero() {
            Ok(self.impatient.take())
        } else {
            self.keys.pop_front().map(Some).ok_or(Failure::quit())
        }
    }
}

struct User {
    screen: Screen<TestBackend, Played>,
    session: Session,
}

impl User {
    fn at(width: u16, height: u16) -> Self {
        let mut session = Session::with_sample_data();
        session.options.gpu_mode = GpuMode::Off;
        let terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        Self { screen: Screen::new(terminal, Played::default(), &mut session).unwrap(), session }
    }

    fn send(&mut self, events: impl IntoIterator<Item = Event>) -> &mut Self {
        self.screen.events.keys.extend(events);
        assert_eq!(self.screen.serve(&mut self.session).unwrap_err().kind, FailureKind::Quit);
        self
    }

    fn presses(&mut self, keys: &[KeyCode]) -> &mut Self {
        self.send(keys.iter().map(|&key| Event::Key(key.into())))
    }

    fn types(&mut self, text: &str) -> &mut Self {
        self.presses(&text.chars().map(Char).collect::<Vec<_>>())
    }

    fn writes(&mut self, text: &str) -> &mut Self {
        self.screen.workspace.editor.put_away();
        self.send([Event::Paste(text.into())])
    }

    fn runs(&mut self, text: &str) -> &mut Self {
        self.writes(text).presses(&[Enter])
    }

    /// The screen, with every time set to zero.
    fn sees(&mut self) -> String {
        let Workspace { run, run_before, .. } = &mut self.screen.workspace;
        fn stop_clocks(nodes: &mut [gsmat::ProfileNode]) {
            for node in nodes {
                node.time = Duration::ZERO;
                stop_clocks(&mut node.children);
            }
        }
        for run in run.iter_mut().chain(run_before) {
            run.profile.running = Duration::ZERO;
            stop_clocks(&mut run.profile.nodes);
        }
        self.screen.draw().unwrap();
        self.screen.terminal.backend().to_string()
    }

    /// As [`Self::sees`], without the plan, whose estimates change with the planner.
    fn sees_all_but_the_plan(&mut self) -> String {
        (self.screen.workspace.run, self.screen.workspace.run_before) = (None, None);
        self.sees()
    }
}

#[test]
fn opening_and_help() {
    let mut user = User::at(80, 24);
    assert_snapshot!("opening", user.sees());
    assert_snapshot!("help", user.presses(&[Esc]).types("?").sees());
}

#[test]
fn a_switch_of_planner_keeps_the_last_run_beside_the_new() {
    let mut user = User::at(100, 30);
    user.runs(":clear").runs(concat!(":load '", env!("CARGO_MANIFEST_DIR"), "/sample-data/paper.ttl'"));
    user.presses(&[F(2)]).runs("SELECT * { ?x :follows ?y . ?y :follows ?z . ?x :likes ?w . ?z :likes ?w };");
    assert_snapshot!("paper_plan", user.sees());
    let screen = user.presses(&[F(2)]).sees();
    assert!(screen.contains("Plan · cost · gpu off") && screen.contains("Before · paper · gpu off"), "{screen}");
}

#[test]
fn a_switch_does_not_repeat_a_change_of_the_data() {
    let mut user = User::at(80, 24);
    let triples = user.runs(":generate 100").runs(":undo").writes(":clear").session.dataset.len();
    assert_eq!(user.presses(&[F(2)]).session.dataset.len(), triples);
}

#[test]
fn a_term_opens_and_closes() {
    let mut user = User::at(80, 24);
    let results = user.runs(JOIN).presses(&[Esc, Down, Right]).sees_all_but_the_plan();
    assert_snapshot!("results", results);
    assert_snapshot!("description", user.presses(&[Enter]).sees());
    assert_eq!(user.presses(&[Esc]).sees(), results);
}

#[test]
fn search_goes_round_a_large_answer() {
    let mut user = User::at(80, 24);
    user.runs(":generate 50k").runs("SELECT ?label { ?page rdfs:label ?label } ORDER BY ?label;").presses(&[Esc, End]);
    let selected = |user: &mut User| user.screen.workspace.results.page.selected_term().unwrap().value().to_owned();
    assert!(selected(user.types("/ 4321").presses(&[Enter])).ends_with(" 4321"));
    assert!(user.types("/no such text").presses(&[Enter]).sees().contains("No cell holds `no such text`."));
    assert!(selected(&mut user).ends_with(" 4321"));
}

#[test]
fn completion_has_a_menu() {
    let mut user = User::at(80, 24);
    assert_snapshot!("completion", user.writes("SELECT * { ?s sol:").presses(&[Tab, Tab]).sees());
    user.types("or").presses(&[Enter]);
    assert_eq!(user.screen.workspace.editor.text(), "SELECT * { ?s sol:orbits");
}

#[test]
fn an_error_replaces_the_results_and_the_history_is_shared() {
    let mut user = User::at(80, 24);
    let screen = user.runs(JOIN).runs("SELECT * { ?s nope:p ?o };").sees();
    assert!(screen.contains("error: line 1, column 15") && !screen.contains("sol:Cassini"), "{screen}");
    assert_eq!(user.presses(&[Up]).screen.workspace.editor.text(), JOIN);
    assert_eq!(user.session.history.entries().next(), Some(JOIN));
}

#[test]
fn escape_stops_a_query_and_leaves_its_plan() {
    let mut user = User::at(80, 24);
    user.screen.events.impatient = Some(Event::Key(Esc.into()));
    let endless =
        "ASK { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l FILTER(CONCAT(STR(?c), STR(?f), STR(?i), STR(?l)) = '') };";
    let screen = user.runs(endless).sees();
    assert!(screen.contains("· stopped") && screen.contains("error: interrupted"), "{screen}");
}

#[test]
fn any_keys_at_any_size_draw_without_a_panic() {
    let keys = [
        Up,
        Down,
        Left,
        Right,
        Home,
        End,
        PageUp,
        PageDown,
        Tab,
        BackTab,
        Esc,
        Enter,
        Backspace,
        Delete,
        F(1),
        F(2),
        F(4),
        F(6),
    ];
    let (mut user, mut random) = (User::at(80, 24), fastrand::Rng::with_seed(6));
    for _ in 0..40 {
        user.screen.terminal.backend_mut().resize(random.u16(30..130), random.u16(12..40));
        user.presses(&[Esc]).screen.workspace.focus = Pane::Editor;
        user.runs(JOIN);
        for _ in 0..12 {
            let key = if random.u8(..4) == 0 {
                Char(random.choice(['語', '/', 'n', ' ', '?']).unwrap())
            } else {
                random.choice(keys).unwrap()
            };
            user.presses(&[key]);
        }
    }
}
