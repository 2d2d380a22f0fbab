//! A profile as text and as JSON.

use gsmat::syntax::split_iri;
use gsmat::{Device, Profile, ProfileNode};
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::{Line, Span, charts, highlight, style, text};
use crate::shell::settings::{PLANNERS, name_of};

/// An estimate is marked when it is wrong by this factor, and by enough rows to matter.
const BAD_FACTOR: f64 = 10.0;
const BAD_ROWS: f64 = 100.0;

/// In fewer columns a plan is terse: one line for each operator, and no namespaces.
const NARROW: usize = 60;
/// The most lines that the label of one operator wraps to.
const MOST_LINES: usize = 4;

/// How far the query of a profile has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunState {
    Planned,
    /// Running, or stopped early: the rows are those so far.
    Partial,
    Finished,
}

struct Entry<'a> {
    node: &'a ProfileNode,
    /// Its place in the join order, if it is a step.
    number: Option<usize>,
    /// The lines of the tree to its left.
    branches: String,
}

/// One column of figures. Those with the highest `priority` stay when there is no room for all.
struct Column {
    title: &'static str,
    priority: u8,
    cells: Vec<Span>,
}

impl Column {
    fn width(&self) -> usize {
        self.cells.iter().map(Span::width).max().unwrap_or(0).max(self.title.width())
    }
}

/// A line of titles, and then the lines of each operator, in the order that rows flow through them.
pub fn tree(profile: &Profile, state: RunState, width: usize) -> Vec<Line> {
    const NARROWEST_LABEL: usize = 20;
    let mut entries = Vec::new();
    flatten(&profile.nodes, None, &mut 0, &mut entries);
    let operator_width = entries.iter().filter(|entry| entry.node.is_step).map(|entry| entry.node.operator.len()).max();
    let labels = Vec::from_iter(entries.iter().map(|entry| label(entry, operator_width.unwrap_or(0), width < NARROW)));
    let title = Line::raw(" # step");
    let natural = labels.iter().chain([&title]).map(Line::width).max().unwrap_or(0);

    let mut columns = figures(&entries, state, width);
    let taken = |columns: &[Column]| columns.iter().map(|column| column.width() + 2).sum::<usize>();
    while columns.len() > 1 && taken(&columns) + natural.min(NARROWEST_LABEL) > width {
        let least = (0..columns.len()).min_by_key(|&column| columns[column].priority);
        columns.remove(least.unwrap_or(0));
    }
    let label_width = natural.min(width.saturating_sub(taken(&columns)));
    let widths: Vec<_> = columns.iter().map(Column::width).collect();
    let line = |label: Line, cells: Vec<Span>| {
        let mut line = highlight::fit(label, label_width);
        for (cell, width) in cells.into_iter().zip(&widths) {
            line.extend([Span::raw(" ".repeat(width + 2 - cell.width())), cell]);
        }
        line
    };
    let titles = line(title, columns.iter().map(|column| Span::raw(column.title)).collect()).style(style::FAINT);
    let mut lines = vec![titles];
    for (row, (label, entry)) in labels.into_iter().zip(&entries).enumerate() {
        let indent = format!("   {}  ", entry.branches.replace('├', "│").replace('└', " "));
        let mut parts = wrap(label, &indent, label_width, if width < NARROW { 1 } else { MOST_LINES }).into_iter();
        let cells = columns.iter().map(|column| column.cells[row].clone()).collect();
        lines.extend(parts.next().map(|first| line(first, cells)));
        lines.extend(parts.map(|part| highlight::fit(part, width)));
    }
    lines
}

/// Breaks a label at its spaces. The last line takes all that is left.
fn wrap(label: Line, indent: &str, width: usize, most_lines: usize) -> Vec<Line> {
    let (mut lines, mut line) = (Vec::new(), Line::default());
    for word in label.spans.split_inclusive(|span| span.content.ends_with(' ')) {
        let length: usize = word.iter().map(|span| span.content.trim_end().width()).sum();
        if line.width() + length > width && line.width() > indent.width() && lines.len() + 1 < most_lines {
            line.spans.pop_if(|span| span.content == " ");
            lines.push(std::mem::replace(&mut line, Line::raw(indent.to_owned())));
        }
        line.extend(word.iter().cloned());
    }
    lines.push(line);
    lines
}

fn flatten<'a>(nodes: &'a [ProfileNode], indent: Option<&str>, steps: &mut usize, entries: &mut Vec<Entry<'a>>) {
    for (position, node) in nodes.iter().enumerate() {
        let (branch, below) = if position + 1 == nodes.len() { ("└ ", "  ") } else { ("├ ", "│ ") };
        let extend = |lines| indent.map(|indent| format!("{indent}{lines}")).unwrap_or_default();
        *steps += usize::from(node.is_step);
        entries.push(Entry { node, number: node.is_step.then_some(*steps), branches: extend(branch) });
        flatten(&node.children, Some(&extend(below)), steps, entries);
    }
}

fn label(entry: &Entry<'_>, operator_width: usize, is_narrow: bool) -> Line {
    let number = entry.number.map(|number| number.to_string()).unwrap_or_default();
    let operator = match entry.node.operator {
        operator if !entry.node.is_step => Span::styled(format!("{operator} "), style::KEYWORD),
        _ if is_narrow => Span::default(),
        operator => Span::styled(format!("{operator:operator_width$} "), style::FAINT),
    };
    let without_namespace = |span: Span| match span.style {
        style::IRI if is_narrow => Span::styled(split_iri(span.content.trim_end_matches('>')).1.to_owned(), span.style),
        _ => span,
    };
    let mut line = Line::from(vec![Span::raw(format!("{number:>2} {}", entry.branches)), operator]);
    line.extend(highlight::fragment(&entry.node.detail).map(without_namespace));
    line
}

fn figures(entries: &[Entry<'_>], state: RunState, width: usize) -> Vec<Column> {
    let cells = |cell: &dyn Fn(&ProfileNode) -> Span| entries.iter().map(|entry| cell(entry.node)).collect();
    let column = |title, priority, cell: &dyn Fn(&ProfileNode) -> Span| Column { title, priority, cells: cells(cell) };
    let size = |node: &ProfileNode| if state == RunState::Planned { node.estimated_rows } else { node.rows as f64 };
    // While rows still come, the bars grow towards the estimates.
    let reach = |node: &ProfileNode| size(node).max(if state == RunState::Partial { node.estimated_rows } else { 0.0 });
    let largest = entries.iter().map(|entry| reach(entry.node)).fold(1.0, f64::max);
    let bar_width = (width / 10).clamp(4, 16);
    let bars = column("", 2, &|node| Span::styled(charts::bar(size(node) / largest, bar_width), style::ACCENT));
    let is_narrow = width < NARROW;
    let estimates = column(if is_narrow { "est." } else { "estimate" }, 4, &|node| {
        let estimate = text::rough(node.estimated_rows);
        if is_misestimated(node, state) { Span::styled(format!("!{estimate}"), style::ERROR) } else { estimate.into() }
    });
    if state == RunState::Planned {
        return vec![estimates, bars];
    }
    let rows = |node: &ProfileNode| if is_narrow { text::rough(node.rows as f64) } else { text::count(node.rows) };
    vec![
        estimates,
        column("rows", 5, &|node| Span::styled(rows(node), style::STRONG)),
        bars,
        column("time", 1, &|node| text::duration(node.time).into()),
        column(if is_narrow { "on" } else { "device" }, 3, &|node| device_name(node.device).into()),
    ]
}

fn is_misestimated(node: &ProfileNode, state: RunState) -> bool {
    let exceeds = |more: f64, less: f64| more >= BAD_FACTOR * less && more - less >= BAD_ROWS;
    let (estimate, rows) = (node.estimated_rows, node.rows as f64);
    node.is_step && (exceeds(rows, estimate) || state == RunState::Finished && exceeds(estimate, rows))
}

fn device_name(device: Device) -> &'static str {
    if device == Device::Gpu { "gpu" } else { "cpu" }
}

/// The sums that stand below the tree.
pub fn totals(profile: &Profile, state: RunState) -> Vec<Line> {
    let planned = format!("{} planner, {}", name_of(PLANNERS, profile.planner), text::duration(profile.planning));
    if state == RunState::Planned {
        let rows = text::rough(profile.steps().iter().map(|step| step.estimated_rows).sum());
        return vec![Line::raw(format!("about {rows} intermediate rows · {planned} · not run"))];
    }
    let sums = [(profile.rows, "row"), (profile.intermediate_rows(), "intermediate row")];
    let sums = sums.map(|(rows, noun)| text::counted(rows, noun)).join(" · ");
    let ran = if state == RunState::Finished { "ran" } else { "stopped after" };
    let times = format!(" · {planned} · {ran} {}", text::duration(profile.running));
    let mut lines = vec![Line::from(vec![Span::styled(sums, style::STRONG), times.into()])];
    let gpu = profile.gpu;
    if gpu.dispatches > 0 {
        let (dispatches, waits) = (text::counted(gpu.dispatches, "dispatch"), text::counted(gpu.device_waits, "wait"));
        let (up, down) = (text::bytes(gpu.uploaded_bytes), text::bytes(gpu.downloaded_bytes));
        lines.push(Line::raw(format!("gpu: {dispatches} · {waits} · {up} uploaded · {down} downloaded")));
    }
    if profile.steps().iter().any(|step| is_misestimated(step, state)) {
        let legend = format!("! marks an estimate that is off by {BAD_FACTOR} times or more");
        lines.push(Line::styled(legend, style::FAINT));
    }
    lines
}

/// What has not run has `null` for its rows.
pub fn json(profile: &Profile, state: RunState) -> Value {
    let has_run = state != RunState::Planned;
    let steps: Vec<_> = profile.steps().into_iter().map(|step| node_json(step, "pattern", has_run)).collect();
    json!({
        "planner": name_of(PLANNERS, profile.planner),
        "rows": has_run.then_some(profile.rows),
        "intermediate_rows": has_run.then(|| profile.intermediate_rows()),
        "steps": steps,
        "planning_seconds": profile.planning.as_secs_f64(),
        "running_seconds": profile.running.as_secs_f64(),
        "dispatches": profile.gpu.dispatches,
        "device_waits": profile.gpu.device_waits,
        "uploaded_bytes": profile.gpu.uploaded_bytes,
        "downloaded_bytes": profile.gpu.downloaded_bytes,
        "tree": tree_json(&profile.nodes, has_run),
    })
}

fn tree_json(nodes: &[ProfileNode], has_run: bool) -> Value {
    let with_children = |node| {
        let mut object = node_json(node, "detail", has_run);
        object["children"] = tree_json(&node.children, has_run);
        object
    };
    nodes.iter().map(with_children).collect()
}

fn node_json(node: &ProfileNode, detail_key: &str, has_run: bool) -> Value {
    json!({
        detail_key: node.detail,
        "estimated_rows": node.estimated_rows.round() as u64,
        "rows": has_run.then_some(node.rows),
        "device": device_name(node.device),
        "operator": node.operator,
        "seconds": node.time.as_secs_f64(),
    })
}
