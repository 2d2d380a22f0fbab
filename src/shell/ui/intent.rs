//! What a key means.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Up,
    Down,
    Left,
    Right,
    WordLeft,
    WordRight,
    PageUp,
    PageDown,
    Start,
    End,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Intent {
    Type(String),
    /// Erases the text that this motion passes over.
    Erase(Motion),
    Move(Motion),
    Complete,
    Accept,
    NewLine,
    Back,
    Cancel,
    Ask(Request),
    NextPane,
    PreviousPane,
    Edit,
    Zoom,
    StartSearch,
    Help,
}

/// What the workspace needs the session for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    Run,
    SwitchPlanner,
    SwitchGpu,
    Describe(gsmat::Term),
    Search { backwards: bool },
    Leave,
}

/// The keys as the help shows them. A line without keys is a heading.
pub const KEYS: &[(&str, &str)] = &[
    ("", "Anywhere"),
    ("F5  Ctrl-R", "run what is in the editor"),
    ("F2  Ctrl-P", "switch the planner, and run again"),
    ("F3  Ctrl-G", "switch the GPU, and run again"),
    ("F4", "give the pane the whole screen, or take it back"),
    ("Shift-Tab  F6", "previous pane, next pane"),
    ("Ctrl-C", "stop what runs; else empty the editor"),
    ("Ctrl-Q", "back to the prompt"),
    ("", "In the editor"),
    ("Enter", "run a :command, or a query that ends in ;"),
    ("Alt-Enter  Ctrl-J", "new line"),
    ("Tab", "complete"),
    ("↑ ↓", "past the first or last line: the history"),
    ("Esc", "go to the results"),
    ("", "In the other panes"),
    ("arrows  h j k l", "move; also PgUp, PgDn, Home and End"),
    ("Enter  Esc", "describe the term, and go back"),
    ("/  n  N", "search the results, next, previous"),
    ("Tab  e", "next pane, editor"),
    ("r p g z ? q", "run, planner, GPU, zoom, help, leave"),
];

/// `is_typing` says whether letters are text, or keys of their own.
pub fn of(event: &Event, is_typing: bool) -> Option<Intent> {
    match event {
        Event::Paste(text) => Some(Intent::Type(text.replace("\r\n", "\n").replace('\r', "\n"))),
        Event::Key(key) if key.kind == KeyEventKind::Release => None,
        Event::Key(key) => anywhere(key).or(if is_typing { typing(key) } else { browsing(key) }),
        _ => None,
    }
}

/// AltGr, which types characters, is reported as Ctrl with Alt.
fn has_control(key: &KeyEvent) -> bool {
    key.modifiers.contains(KeyModifiers::CONTROL) && !key.modifiers.contains(KeyModifiers::ALT)
}

fn anywhere(key: &KeyEvent) -> Option<Intent> {
    use KeyCode::*;
    Some(match (key.code, has_control(key)) {
        (F(1), _) => Intent::Help,
        (F(2), _) | (Char('p'), true) => Intent::Ask(Request::SwitchPlanner),
        (F(3), _) | (Char('g'), true) => Intent::Ask(Request::SwitchGpu),
        (F(4), _) => Intent::Zoom,
        (F(5), _) | (Char('r'), true) => Intent::Ask(Request::Run),
        (F(6), _) => Intent::NextPane,
        (BackTab, _) => Intent::PreviousPane,
        (Char('c'), true) => Intent::Cancel,
        (Char('q' | 'd'), true) => Intent::Ask(Request::Leave),
        (Char('j'), true) => Intent::NewLine,
        (Enter, _) if key.modifiers.contains(KeyModifiers::ALT) => Intent::NewLine,
        (Enter, _) => Intent::Accept,
        (Esc, _) => Intent::Back,
        (Up, _) => Intent::Move(Motion::Up),
        (Down, _) => Intent::Move(Motion::Down),
        (Left, true) => Intent::Move(Motion::WordLeft),
        (Right, true) => Intent::Move(Motion::WordRight),
        (Left, _) => Intent::Move(Motion::Left),
        (Right, _) => Intent::Move(Motion::Right),
        (PageUp, _) => Intent::Move(Motion::PageUp),
        (PageDown, _) => Intent::Move(Motion::PageDown),
        (Home, _) | (Char('a'), true) => Intent::Move(Motion::Start),
        (End, _) | (Char('e'), true) => Intent::Move(Motion::End),
        _ => return None,
    })
}

fn typing(key: &KeyEvent) -> Option<Intent> {
    use KeyCode::*;
    Some(match (key.code, has_control(key)) {
        (Tab, _) => Intent::Complete,
        (Backspace, _) | (Char('h'), true) => Intent::Erase(Motion::Left),
        (Delete, _) => Intent::Erase(Motion::Right),
        (Char('w'), true) => Intent::Erase(Motion::WordLeft),
        (Char('u'), true) => Intent::Erase(Motion::Start),
        (Char('k'), true) => Intent::Erase(Motion::End),
        (Char(character), false) => Intent::Type(character.into()),
        _ => return None,
    })
}

fn browsing(key: &KeyEvent) -> Option<Intent> {
    use KeyCode::*;
    Some(match key.code {
        _ if has_control(key) => return None,
        Tab => Intent::NextPane,
        Backspace => Intent::Back,
        Char('h') => Intent::Move(Motion::Left),
        Char('j') => Intent::Move(Motion::Down),
        Char('k') => Intent::Move(Motion::Up),
        Char('l') => Intent::Move(Motion::Right),
        Char(' ') => Intent::Move(Motion::PageDown),
        Char('G') => Intent::Move(Motion::End),
        Char('/') => Intent::StartSearch,
        Char('n') => Intent::Ask(Request::Search { backwards: false }),
        Char('N') => Intent::Ask(Request::Search { backwards: true }),
        Char('e' | 'i') => Intent::Edit,
        Char('r') => Intent::Ask(Request::Run),
        Char('p') => Intent::Ask(Request::SwitchPlanner),
        Char('g') => Intent::Ask(Request::SwitchGpu),
        Char('z') => Intent::Zoom,
        Char('?') => Intent::Help,
        Char('q') => Intent::Ask(Request::Leave),
        _ => return None,
    })
}
