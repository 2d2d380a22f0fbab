//! Draws the workspace: the editor and the matrices side by side, the plan below them, then the results and the keys.

mod panes;
mod table;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Color;
use ratatui::widgets::{Block, BorderType, Clear, Paragraph, Wrap};

use super::intent::KEYS;
use super::workspace::{Pane, Workspace};
use crate::shell::settings::{GPU_MODES, PLANNERS, name_of};
use crate::shell::view::{Line, Span, style, text};

pub fn workspace(frame: &mut Frame<'_>, workspace: &mut Workspace) {
    let screen = frame.area();
    if screen.width < 50 || screen.height < 16 {
        let plea = Paragraph::new("Enlarge the terminal to 80 by 24, or leave with Ctrl-Q.").wrap(Wrap { trim: true });
        return frame.render_widget(plea, screen);
    }
    let mut messages = wrapped_messages(workspace, screen.width.into());
    if messages.is_empty() && workspace.focus == Pane::Results {
        messages.push(table::selection(workspace, screen.width.into()));
    }
    let heights = [Constraint::Fill(1), Constraint::Length(messages.len() as u16), Constraint::Length(1)];
    let [body, message_area, key_area] = Layout::vertical(heights).areas(screen);
    // The editor is last, since its menu lies over the others.
    for (pane, area) in arrange(workspace, body) {
        match pane {
            Pane::Editor => panes::editor(frame, workspace, area),
            Pane::Matrices => panes::matrices(frame, workspace, area),
            Pane::Plan => panes::plans(frame, workspace, area),
            Pane::Results => table::results(frame, workspace, area),
        }
    }
    frame.render_widget(Paragraph::new(messages), message_area);
    key_bar(frame, workspace, key_area);
    if workspace.shows_help {
        help(frame, body);
    }
    if !style::colour_is_wanted() {
        frame.buffer_mut().content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
    }
}

fn wrapped_messages(workspace: &Workspace, width: usize) -> Vec<Line> {
    const MOST_LINES: usize = 4;
    let wrap = |line: &Line| match line.width() > width && !line.to_string().starts_with(' ') {
        true => text::wrap(&line.to_string(), width).into_iter().map(Line::raw).collect(),
        false => vec![line.clone()],
    };
    let lines: Vec<_> = workspace.messages.iter().flat_map(wrap).collect();
    lines[lines.len().saturating_sub(MOST_LINES)..].into()
}

fn arrange(workspace: &Workspace, body: Rect) -> Vec<(Pane, Rect)> {
    if workspace.is_zoomed {
        return vec![(workspace.focus, body)];
    }
    let top_height = (body.height * 3 / 10).clamp(7, 14);
    let most_for_plan = usize::from(body.height - top_height).min(usize::from(body.height) * 2 / 5);
    let plan_height = (panes::plan_height(workspace, body.width) + 2).min(most_for_plan);
    let heights = [Constraint::Length(top_height), Constraint::Length(plan_height as u16), Constraint::Fill(1)];
    let [top, plan, results] = Layout::vertical(heights).areas(body);
    let widths = [Constraint::Fill(1), Constraint::Length((body.width * 9 / 20).min(64))];
    let [editor, matrices] = Layout::horizontal(widths).areas(top);
    vec![(Pane::Matrices, matrices), (Pane::Plan, plan), (Pane::Results, results), (Pane::Editor, editor)]
}

/// Draws a pane's border, with a title above and a remark below, and gives the room inside. The focus shows in the
/// weight of the line as well as in its colour.
fn border(frame: &mut Frame<'_>, area: Rect, has_focus: bool, title: &str, remark: &str) -> Rect {
    let label = |text: &str| match text {
        "" => String::new(),
        _ => format!(" {} ", text::cut(text, usize::from(area.width).saturating_sub(4))),
    };
    let (line, colour) =
        if has_focus { (BorderType::Thick, style::ACCENT) } else { (BorderType::Rounded, style::FAINT) };
    let clear = ratatui::style::Style::reset();
    let block = Block::bordered()
        .border_type(line)
        .border_style(colour)
        .title(Span::styled(label(title), clear.patch(style::STRONG)))
        .title_bottom(Line::from(Span::styled(label(remark), clear)).right_aligned());
    let inside = block.inner(area);
    frame.render_widget(block, area);
    inside
}

fn key_bar(frame: &mut Frame<'_>, workspace: &Workspace, area: Rect) {
    if let Some(activity) = &workspace.activity {
        return frame.render_widget(Span::styled(text::escape(activity).into_owned(), style::ACCENT), area);
    }
    if workspace.is_typing_search {
        let line = Line::raw(format!("/{}", workspace.results.search_text));
        frame.set_cursor_position(((line.width() as u16).min(area.width - 1), area.y));
        return frame.render_widget(line, area);
    }
    let options = &workspace.vocabulary.options;
    let (planner, gpu) = (name_of(PLANNERS, options.planner), format!("gpu {}", name_of(GPU_MODES, options.gpu_mode)));
    let (own, [planner_key, gpu_key, help_key, leave_key]) = match workspace.focus {
        Pane::Editor => (&[("F5", "run"), ("Tab", "complete")][..], ["F2", "F3", "F1", "^Q"]),
        Pane::Results => (&[("Enter", "describe"), ("Esc", "back"), ("/", "search")][..], ["p", "g", "?", "q"]),
        _ => (&[("Tab", "pane"), ("z", "zoom"), ("r", "run")][..], ["p", "g", "?", "q"]),
    };
    let mut keys = [own, &[(planner_key, planner), (gpu_key, &gpu)]].concat();
    keys.extend((workspace.focus == Pane::Editor).then_some(("Esc", "results")));
    keys.extend([(help_key, "help"), (leave_key, "leave")]);
    let key_style = style::ACCENT.patch(style::STRONG);
    let spans = keys.iter().flat_map(|&(key, meaning)| [Span::styled(key, key_style), format!(" {meaning}  ").into()]);
    frame.render_widget(spans.collect::<Line>(), area);
}

fn help(frame: &mut Frame<'_>, body: Rect) {
    let line = |&(keys, meaning): &(&str, &'static str)| match keys {
        "" => Line::styled(format!(" {meaning}"), style::STRONG),
        _ => Line::from(vec![Span::styled(format!("   {keys:19}"), style::ACCENT), meaning.into()]),
    };
    let lines: Vec<_> = KEYS.iter().map(line).collect();
    let area = body.centered(Constraint::Length(80), Constraint::Length(lines.len() as u16 + 2));
    frame.render_widget(Clear, area);
    let inside = border(frame, area, true, "Keys", "any key closes this");
    frame.render_widget(Paragraph::new(lines), inside);
}
