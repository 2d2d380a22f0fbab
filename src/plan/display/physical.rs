//! The physical plan, with its operators in the order that rows flow through them.

use std::time::Duration;

use super::{Printer, Tree, text, words};
use crate::base::with_stack;
use crate::join::{Device, Meter};
use crate::model::{Prefixes, Variable};
use crate::plan::logical::PathExpression;
use crate::plan::physical::{Index, JoinStep, Mask, Mode, Node, Operator, Plan, Right, Source, StepOperation, visit};
use crate::sparql::{Expression, Names, Path};

/// One operator, or one step of a join. It takes the rows of the node before it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProfileNode {
    /// What is done, such as `expand`, `filter` or `optional`.
    pub operator: &'static str,
    /// The triple pattern or path of a step; for another operator, its expression or variables.
    pub detail: String,
    /// Whether this is a step of a join, whose rows count as an intermediate result.
    pub is_step: bool,
    /// The rows that the planner expected.
    pub estimated_rows: f64,
    /// The rows produced. Where solutions are counted rather than listed, one row stands for several.
    pub rows: u64,
    /// The node's own time, summed over the threads.
    pub time: Duration,
    /// Where it ran.
    pub device: Device,
    /// The operators inside it, such as the right side of an OPTIONAL, in the order that rows flow through them.
    pub children: Vec<ProfileNode>,
}

/// Gives the meter of a node, or of one of its steps.
pub type Meters<'m> = &'m dyn Fn(&Node, Option<usize>) -> &'m Meter;

/// The plan with what the meters of a run have counted so far.
pub fn profile<'m>(plan: &'m Plan, prefixes: &Prefixes, meters: Meters<'m>) -> Vec<ProfileNode> {
    let names = Names { variables: &column_names(plan), prefixes };
    Report { plan, names, meters, annotator: None }.pipeline(&plan.pipeline)
}

impl Printer<'_> {
    pub fn physical(&self, plan: &Plan) -> String {
        fn tree(node: ProfileNode) -> Tree {
            Tree(node.operator, node.detail, with_stack(|| node.children.into_iter().map(tree).collect()))
        }
        let unused = Meter::default();
        let report = Report { plan, names: self.names, meters: &|_, _| &unused, annotator: Some(self) };
        text(&Vec::from_iter(report.pipeline(&plan.pipeline).into_iter().map(tree)))
    }

    /// How a step finds its matches.
    fn step_notes(&self, operation: &StepOperation) -> Vec<String> {
        let (lookups, masks) = match operation {
            StepOperation::Scan { masks, .. } => (&[][..], masks),
            StepOperation::Expand { lookups, masks, .. } => (&lookups[..], masks),
            StepOperation::Count { lookups, masks, .. } => (&lookups[..], masks),
            _ => return Vec::new(),
        };
        let from = (!lookups.is_empty()).then(|| format!("from {}", words(lookups, |own| self.operand(own.1))));
        let masks = masks.iter().filter_map(|mask| match mask {
            Mask::Reduced(_) => Some("reduced mask".to_owned()),
            Mask::Range(_) => Some("id range".to_owned()),
            Mask::Rows(_) | Mask::Row(..) => None,
        });
        from.into_iter().chain(masks).collect()
    }
}

/// The names of the variables. An aggregate has a made-up variable, which reads better under the name of its column.
fn column_names(plan: &Plan) -> Vec<String> {
    let mut names = plan.variables.clone();
    visit(&plan.pipeline, &mut |node| {
        if let Operator::Bind(Variable(alias), Expression::Variable(Variable(original))) = node.operator
            && let Ok([original, alias]) = names.get_disjoint_mut([original as usize, alias as usize])
            && original.starts_with('_')
        {
            original.clone_from(alias);
        }
    });
    names
}

struct Report<'r, 'm> {
    plan: &'r Plan,
    names: Names<'r>,
    meters: Meters<'m>,
    /// If set, each detail ends with the choices that the operator's name does not show.
    annotator: Option<&'r Printer<'r>>,
}

fn measured(operator: &'static str, detail: String, estimated_rows: f64, meter: &Meter) -> ProfileNode {
    let (rows, time, device) = (meter.rows(), meter.time(), meter.device());
    ProfileNode { operator, detail, is_step: false, estimated_rows, rows, time, device, children: Vec::new() }
}

fn annotate(node: &mut ProfileNode, notes: &[String]) {
    if !notes.is_empty() {
        node.detail += &format!(" [{}]", notes.join(", "));
    }
}

impl Report<'_, '_> {
    fn pipeline(&self, nodes: &[Node]) -> Vec<ProfileNode> {
        let mut profile = Vec::new();
        for node in nodes {
            match &node.operator {
                Operator::Join(steps, _) => self.steps(node, steps, &mut profile),
                Operator::Bind(variable, value) if self.names.expression(value) == self.names.variable(*variable) => {}
                _ => profile.push(with_stack(|| self.node(node))),
            }
        }
        profile
    }

    /// A node for each triple pattern. Those that one step matches together have the same rows.
    fn steps(&self, join: &Node, steps: &[JoinStep], profile: &mut Vec<ProfileNode>) {
        let mut scanning = None;
        for (at, step) in steps.iter().enumerate() {
            let (meter, first) = ((self.meters)(join, Some(at)), profile.len());
            let (operator, variables) = match &step.operation {
                // A scan that matches no pattern is the first half of the step after it.
                StepOperation::Scan { .. } if step.patterns.is_empty() && at + 1 < steps.len() => {
                    scanning = Some(meter.time());
                    continue;
                }
                StepOperation::Scan { variable, .. } => ("scan", std::slice::from_ref(variable)),
                StepOperation::Expand { lookups, .. } if lookups.len() > 1 => ("intersect", &[][..]),
                StepOperation::Expand { .. } if scanning.is_some() => ("scan", &[][..]),
                StepOperation::Expand { .. } => ("expand", &[][..]),
                StepOperation::Check { .. } => ("check", &[][..]),
                StepOperation::Count { .. } => ("count", &[][..]),
                StepOperation::Match { .. } => ("match", &[][..]),
                StepOperation::Distinct(_) => ("drop repeats", &step.keep[..]),
            };
            let mut node = measured(operator, self.names.all(variables), step.estimated_rows, meter);
            node.time += scanning.take().unwrap_or_default();
            for &pattern in &step.patterns {
                let detail = self.names.triple(&self.plan.patterns[pattern]);
                profile.push(ProfileNode { detail, is_step: true, ..node.clone() });
                (node.operator, node.time) = ("and", Duration::ZERO);
            }
            profile.extend(step.patterns.is_empty().then_some(node));
            self.annotator.inspect(|printer| annotate(&mut profile[first], &printer.step_notes(&step.operation)));
        }
    }

    fn node(&self, node: &Node) -> ProfileNode {
        let (names, mut children, mut notes) = (self.names, Vec::new(), Vec::new());
        let mut note =
            |holds: bool, text: &str| notes.extend((holds && self.annotator.is_some()).then(|| text.to_owned()));
        let (operator, detail) = match &node.operator {
            Operator::Join(..) => unreachable!("a join is reported by its steps"),
            Operator::Closure { closure, sources, .. } => {
                let repeats = matches!(closure.path, PathExpression::Repeat { many: true, .. });
                note(!repeats && !matches!(closure.written.1, Path::ZeroOrOne(_)), "first round");
                note(sources.is_some(), "from all rows at once");
                ("path", names.closure(closure))
            }
            Operator::Filter(condition) => ("filter", names.expression(condition)),
            Operator::Bind(variable, value) => ("bind", names.binding(value, *variable)),
            Operator::Equal { from, to, .. } => ("equal", [*to, *from].map(|own| names.variable(own)).join(" = ")),
            Operator::Graphs { variable, .. } => ("graphs", names.variable(*variable)),
            Operator::Union(branches) => {
                children.extend(branches.iter().map(|branch| self.branch("branch", branch)));
                (if branches.is_empty() { "nothing" } else { "union" }, String::new())
            }
            Operator::Apply { right, mode, .. } => {
                children = self.pipeline(right.pipeline());
                note(matches!(**right, Right::Batchwise { widens: true, .. }), "widening");
                note(matches!(**right, Right::EachRow { .. }), "for each row");
                let (join, columns) = match &**right {
                    Right::Materialized { source: Source::Values(_), columns, .. } => ("values", Some(columns)),
                    Right::Materialized { index: Index::Hash(shared), .. } => ("hash join", Some(shared)),
                    Right::Materialized { index: Index::Range { .. }, .. } => ("range join", None),
                    Right::Materialized { index: Index::Text { .. }, .. } => ("text join", None),
                    Right::Batchwise { passed, .. } | Right::EachRow { passed, .. } => ("join", Some(passed)),
                };
                let operator = match mode {
                    Mode::Join => join,
                    Mode::Optional => "optional",
                    Mode::Exists { negated: true } => "not exists",
                    Mode::Exists { .. } | Mode::Mark(_) => "exists",
                    Mode::Minus { .. } => "minus",
                };
                (operator, names.all(columns.into_iter().flat_map(|columns| columns.iter())))
            }
            Operator::TopK(top) => {
                children.extend([self.branch("terms", &top.terms), self.branch("for terms", &top.for_terms)]);
                children.extend(top.fallback.as_ref().map(|nodes| self.branch("else", nodes)));
                ("first terms", names.all(&top.first_keys))
            }
            Operator::Buffer => ("gather", String::new()),
            Operator::Modifier(modifier, _) => names.modifier(modifier),
        };
        let (is_step, meter) = (matches!(node.operator, Operator::Closure { .. }), (self.meters)(node, None));
        let mut node = ProfileNode { children, is_step, ..measured(operator, detail, node.estimated_rows, meter) };
        annotate(&mut node, &notes);
        node
    }

    fn branch(&self, operator: &'static str, nodes: &[Node]) -> ProfileNode {
        let children = self.pipeline(nodes);
        let (estimated_rows, rows) = children.last().map_or((0.0, 0), |last| (last.estimated_rows, last.rows));
        ProfileNode { rows, children, ..measured(operator, String::new(), estimated_rows, &Meter::default()) }
    }
}
