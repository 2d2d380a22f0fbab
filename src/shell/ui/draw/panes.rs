//! Draws the editor, the matrices and the plans.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Position, Rect};
use ratatui::widgets::{Clear, Paragraph};
use unicode_width::UnicodeWidthStr;

use super::border;
use crate::shell::settings::{GPU_MODES, PLANNERS, name_of};
use crate::shell::ui::editor::Menu;
use crate::shell::ui::workspace::{Pane, Run, Workspace};
use crate::shell::view::plan::{self, RunState};
use crate::shell::view::{Line, Span, highlight, spell, style, text};

pub fn editor(frame: &mut Frame<'_>, workspace: &mut Workspace, area: Rect) {
    let has_focus = workspace.focus == Pane::Editor;
    let inside = border(frame, area, has_focus, "Query", "");
    let editor = &mut workspace.editor;
    editor.width = inside.width.into();
    let (rows, styles) = (editor.rows(), highlight::styles(editor.text()));
    let (row, column) = editor.place(&rows);
    editor.scroll.at = row;
    let view = editor.scroll.view(inside.height.into(), rows.len());
    let lines = rows[view.clone()].iter().map(|row| highlight::part(editor.text(), &styles, row.clone()));
    frame.render_widget(Paragraph::new(lines.collect::<Vec<_>>()), inside);
    let cursor = Position::new(inside.x + column as u16, inside.y + (row - view.start) as u16);
    if has_focus && !workspace.shows_help {
        frame.set_cursor_position(cursor);
    }
    if let Some(open) = &mut editor.menu {
        menu(frame, open, cursor);
    }
}

fn menu(frame: &mut Frame<'_>, menu: &mut Menu, cursor: Position) {
    const MOST_ROWS: usize = 8;
    let candidates = &menu.completions.candidates;
    let width = candidates.iter().map(|candidate| candidate.width()).max().unwrap_or(0).clamp(10, 46);
    let view = menu.cursor.view(MOST_ROWS, candidates.len());
    let area = Rect::new(cursor.x.saturating_sub(1), cursor.y + 1, width as u16 + 2, view.len() as u16 + 2)
        .clamp(frame.area());
    frame.render_widget(Clear, area);
    let inside = border(frame, area, false, "", &format!("{}/{}", menu.cursor.at + 1, candidates.len()));
    let line = |at: usize| {
        let style = if at == menu.cursor.at { style::SELECTED } else { style::PLAIN };
        Line::styled(text::pad(text::cut_middle(&candidates[at], width), width), style)
    };
    frame.render_widget(Paragraph::new(view.map(line).collect::<Vec<_>>()), inside);
}

pub fn matrices(frame: &mut Frame<'_>, workspace: &mut Workspace, area: Rect) {
    let Workspace { matrices, vocabulary, focus, .. } = workspace;
    let view = matrices.cursor.view(usize::from(area.height).saturating_sub(2), matrices.ranking.len());
    let selected = matrices.selected().and_then(|predicate| vocabulary.dataset.catalog().matrix(predicate).transpose());
    let shape = match &selected {
        Some(Ok(matrix)) => matrix.shape().map(text::count).join(" × "),
        Some(Err(error)) => text::escape(error.message()).into(),
        None => String::new(),
    };
    let title = format!("Matrices · {}", text::counted(vocabulary.dataset.len(), "triple"));
    let inside = border(frame, area, *focus == Pane::Matrices, &title, &shape);
    // A character is about twice as high as it is wide.
    let plot_width = (inside.height * 2).min(inside.width * 3 / 5);
    let [list, plot] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(plot_width)]).spacing(1).areas(inside);
    let name_width = usize::from(list.width).saturating_sub(6);
    let line = |at: usize| {
        let (predicate, triples) = &matrices.ranking[at];
        let name = text::cut_middle(&spell(predicate, &vocabulary.options.prefixes), name_width);
        let size = format!("{:>6}", text::rough(*triples as f64));
        let line = Line::from(vec![Span::styled(text::pad(name, name_width), style::IRI), size.into()]);
        match at == matrices.cursor.at {
            true if *focus == Pane::Matrices => line.style(style::SELECTED),
            true => line.style(style::STRONG),
            false => line,
        }
    };
    frame.render_widget(Paragraph::new(view.map(line).collect::<Vec<_>>()), list);
    if let Some(Ok(matrix)) = selected {
        let dots = matrices.plot(&matrix, plot.width.into(), plot.height.into());
        frame.render_widget(Paragraph::new(dots.join("\n")), plot);
    }
}

/// The lines that the taller plan needs, on a screen of this width.
pub fn plan_height(workspace: &Workspace, width: u16) -> usize {
    let runs = || workspace.run.iter().chain(&workspace.run_before);
    let inside = usize::from(width) / runs().count().max(1) - 2;
    runs().map(|run| plan::tree(&run.profile, run.state, inside).len()).max().unwrap_or(1)
}

pub fn plans(frame: &mut Frame<'_>, workspace: &mut Workspace, area: Rect) {
    let has_focus = workspace.focus == Pane::Plan;
    let height = plan_height(workspace, area.width);
    let Workspace { run, run_before, plan_scroll, activity, .. } = workspace;
    let Some(run) = run else {
        let inside = border(frame, area, has_focus, "Plan", "");
        let hint = Span::styled(" Run a query to see its join order and each step's rows.", style::FAINT);
        return frame.render_widget(hint, inside);
    };
    plan_scroll.page(usize::from(area.height).saturating_sub(3), height - 1);
    let mut draw = |name, Run { profile, state, gpu_mode }: &Run, area, has_focus, is_running: bool| {
        let remark = match state {
            RunState::Planned => " · not run",
            RunState::Partial if !is_running => " · stopped",
            _ => "",
        };
        let (planner, gpu) = (name_of(PLANNERS, profile.planner), name_of(GPU_MODES, *gpu_mode));
        let (rows, time) = (text::count(profile.intermediate_rows()), text::duration(profile.running));
        let sums = if *state == RunState::Planned { String::new() } else { format!("{rows} intermediate · {time}") };
        let inside = border(frame, area, has_focus, &format!("{name} · {planner} · gpu {gpu}{remark}"), &sums);
        let mut lines = plan::tree(profile, *state, inside.width.into());
        // The line of titles stays while the steps scroll. The shorter plan scrolls a copy, which stops at its end.
        let (mut steps, mut scroll) = (lines.split_off(1), *plan_scroll);
        lines.extend(steps.drain(scroll.page(usize::from(inside.height).saturating_sub(1), steps.len())));
        frame.render_widget(Paragraph::new(lines), inside);
    };
    let Some(run_before) = run_before else { return draw("Plan", run, area, has_focus, activity.is_some()) };
    let [now, before] = Layout::horizontal([Constraint::Fill(1); 2]).areas(area);
    draw("Plan", run, now, has_focus, activity.is_some());
    draw("Before", run_before, before, false, false);
}
