//! What is on the full screen, and what each intent does to it.

use gsmat::catalog::Matrix;
use gsmat::{GpuMode, Profile, Term};

use super::cursor::Cursor;
use super::editor::Editor;
use super::intent::{Intent, Motion, Request};
use super::results::Results;
use crate::shell::complete::Vocabulary;
use crate::shell::output::note;
use crate::shell::view::plan::RunState;
use crate::shell::view::{Line, charts};
use crate::shell::{Outcome, Session, script};

const FIRST_QUERY: &str = "SELECT * { ?s ?p ?o } LIMIT 1000;";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pane {
    #[default]
    Editor,
    Matrices,
    Plan,
    Results,
}

const PANES: [Pane; 4] = [Pane::Editor, Pane::Matrices, Pane::Plan, Pane::Results];

pub struct Run {
    pub profile: Profile,
    pub state: RunState,
    pub gpu_mode: GpuMode,
}

/// The list of the dataset's matrices.
#[derive(Default)]
pub struct Matrices {
    /// Each predicate with its triples, the largest first.
    pub ranking: Vec<(Term, u64)>,
    pub cursor: Cursor,
    /// The last spy plot, with its place in the list and its size: it takes too long to draw for each frame.
    plot: Option<([usize; 3], Vec<String>)>,
}

impl Matrices {
    pub fn selected(&self) -> Option<&Term> {
        self.ranking.get(self.cursor.at).map(|(predicate, _)| predicate)
    }

    /// The plot of `matrix`, which is the selected one.
    pub fn plot(&mut self, matrix: &Matrix<'_>, width: usize, height: usize) -> &[String] {
        let key = [self.cursor.at, width, height];
        self.plot.take_if(|(drawn, _)| *drawn != key);
        &self.plot.get_or_insert_with(|| (key, charts::spy(matrix, width, height))).1
    }
}

#[derive(Default)]
pub struct Workspace {
    pub vocabulary: Vocabulary,
    pub editor: Editor,
    pub matrices: Matrices,
    pub run: Option<Run>,
    pub run_before: Option<Run>,
    pub plan_scroll: Cursor,
    pub results: Results,
    pub focus: Pane,
    pub is_zoomed: bool,
    pub shows_help: bool,
    /// Whether the text to search for is being typed.
    pub is_typing_search: bool,
    /// What is running, if anything is.
    pub activity: Option<String>,
    /// The errors and remarks of the last request.
    pub messages: Vec<Line>,
}

impl Workspace {
    pub fn new(session: &mut Session) -> Outcome<Self> {
        let mut workspace = Self::default();
        workspace.refresh(session)?;
        if session.dataset.is_empty() {
            workspace.messages.push(note("No data is loaded: type :load FILE or :generate 1M, and Enter."));
        } else {
            workspace.editor.set_text(session.history.last_query().unwrap_or(FIRST_QUERY));
        }
        Ok(workspace)
    }

    /// Reads again the data, the settings and the history, which a statement may have changed.
    pub fn refresh(&mut self, session: &mut Session) -> Outcome {
        self.vocabulary = Vocabulary::of(session)?;
        self.editor.set_history(session.history.entries().map(String::from).collect());
        self.matrices.ranking = session.dataset.catalog().predicates().collect::<Result<_, _>>()?;
        self.matrices.plot = None;
        Ok(())
    }

    pub fn is_typing(&self) -> bool {
        self.focus == Pane::Editor || self.is_typing_search
    }

    pub fn apply(&mut self, intent: Intent) -> Option<Request> {
        if std::mem::take(&mut self.shows_help) {
            return (intent == Intent::Ask(Request::Leave) && self.is_typing()).then_some(Request::Leave);
        }
        if self.is_typing_search {
            return self.type_search(intent);
        }
        if self.editor.menu.is_some() && self.steer_menu(&intent) {
            return None;
        }
        let request = self.act(intent);
        if request.is_some() {
            self.messages.clear();
        }
        request
    }

    fn act(&mut self, intent: Intent) -> Option<Request> {
        let position = self.focus as usize;
        match intent {
            Intent::Ask(request) => return Some(request),
            Intent::Help => self.shows_help = true,
            Intent::Zoom => self.is_zoomed ^= true,
            Intent::NextPane => self.focus = PANES[(position + 1) % PANES.len()],
            Intent::PreviousPane => self.focus = PANES[(position + PANES.len() - 1) % PANES.len()],
            Intent::StartSearch => {
                (self.focus, self.is_typing_search, self.results.search_text) = (Pane::Results, true, String::new())
            }
            _ if self.focus == Pane::Editor => return self.edit(intent),
            _ => return self.browse(intent),
        }
        None
    }

    fn edit(&mut self, intent: Intent) -> Option<Request> {
        let Self { editor, vocabulary, .. } = self;
        let complete = |text: &str, cursor| vocabulary.complete(text, cursor);
        match intent {
            // No statement starts with a variable, so in an empty editor `?` asks for help.
            Intent::Type(text) if text == "?" && editor.text().is_empty() => self.shows_help = true,
            Intent::Type(text) => editor.insert(&text),
            Intent::Erase(motion) => editor.erase(motion),
            Intent::Move(motion) => editor.advance(motion),
            Intent::Complete => {
                editor.complete(complete);
                return None;
            }
            Intent::Accept if script::unfinished(editor.text()).is_none() => return Some(Request::Run),
            Intent::Accept | Intent::NewLine => editor.insert("\n"),
            Intent::Cancel => editor.put_away(),
            Intent::Back => self.focus = Pane::Results,
            _ => {}
        }
        editor.follow_typing(complete);
        None
    }

    /// Tells whether the intent was meant for the menu of completions.
    fn steer_menu(&mut self, intent: &Intent) -> bool {
        let Some(menu) = &mut self.editor.menu else { return false };
        let len = menu.completions.candidates.len();
        match intent {
            Intent::Complete => menu.cursor.at = (menu.cursor.at + 1) % len,
            Intent::PreviousPane => menu.cursor.at = (menu.cursor.at + len - 1) % len,
            Intent::Move(motion @ (Motion::Up | Motion::Down | Motion::PageUp | Motion::PageDown)) => {
                menu.cursor.advance(*motion, len)
            }
            Intent::Accept => self.editor.accept_completion(),
            Intent::Back | Intent::Cancel => self.editor.menu = None,
            Intent::Type(_) | Intent::Erase(_) => return false,
            _ => {
                self.editor.menu = None;
                return false;
            }
        }
        true
    }

    fn browse(&mut self, intent: Intent) -> Option<Request> {
        match (intent, self.focus) {
            (Intent::Move(motion), Pane::Matrices) => self.matrices.cursor.advance(motion, self.matrices.ranking.len()),
            // The plan's length is known only when it is drawn, which clamps the scroll.
            (Intent::Move(motion), Pane::Plan) => self.plan_scroll.advance(motion, usize::MAX),
            (Intent::Move(motion), _) => self.results.page.advance(motion),
            (Intent::Accept, Pane::Matrices) => return self.matrices.selected().cloned().map(Request::Describe),
            (Intent::Accept, Pane::Results) => return self.results.page.selected_term().map(Request::Describe),
            (Intent::Back, Pane::Results) if self.results.go_back() => self.messages.clear(),
            (Intent::Back | Intent::Edit | Intent::Cancel, _) => self.focus = Pane::Editor,
            _ => {}
        }
        None
    }

    fn type_search(&mut self, intent: Intent) -> Option<Request> {
        match intent {
            Intent::Type(text) => self.results.search_text += &text.replace(char::is_control, ""),
            Intent::Erase(Motion::Left) => drop(self.results.search_text.pop()),
            Intent::Erase(_) => self.results.search_text.clear(),
            Intent::Accept => {
                self.is_typing_search = false;
                return self.apply(Intent::Ask(Request::Search { backwards: false }));
            }
            _ => self.is_typing_search = false,
        }
        None
    }
}
