//! Reads the meters of a plan into the nodes of a profile.

use std::time::Duration;

use super::ProfileNode;
use crate::base::with_stack;
use crate::join::{Device, Meter, Operation, Step};
use crate::model::{Prefixes, Variable};
use crate::plan::{Mode, Modifier, Narrowing, Node, Operator, Plan, Right, TableSource};
use crate::sparql::algebra::Aggregate;
use crate::sparql::display::Names;

pub fn nodes(plan: &Plan<'_>, variables: &[String], prefixes: &Prefixes) -> Vec<ProfileNode> {
    // An aggregate has a made-up variable, which reads better under the name of its column.
    let mut variables = variables.to_vec();
    for &(Variable(original), Variable(alias)) in &plan.aliases {
        if let Ok([original, alias]) = variables.get_disjoint_mut([original as usize, alias as usize])
            && original.starts_with('_')
        {
            original.clone_from(alias);
        }
    }
    Report { plan, names: &Names { variables: &variables, prefixes } }.pipeline(&plan.pipeline)
}

struct Report<'r> {
    plan: &'r Plan<'r>,
    names: &'r Names<'r>,
}

fn measured(operator: &'static str, detail: String, estimated_rows: f64, meter: &Meter) -> ProfileNode {
    let (rows, time, device) = (meter.rows(), meter.time(), meter.device());
    ProfileNode { operator, detail, is_step: false, estimated_rows, rows, time, device, children: Vec::new() }
}

impl Report<'_> {
    fn pipeline(&self, nodes: &[Node<'_>]) -> Vec<ProfileNode> {
        let mut profile = Vec::new();
        for node in nodes {
            match &node.operator {
                Operator::Join { steps, patterns } => self.steps(steps, patterns, &mut profile),
                Operator::Bind { variable, expression, .. }
                    if self.names.expression(&self.plan.expressions[*expression]) == self.names.variable(*variable) => {
                }
                _ => profile.push(with_stack(|| self.node(node))),
            }
        }
        profile
    }

    /// A node for each triple pattern. Those that one step matches together have the same rows.
    fn steps(&self, steps: &[Step<'_>], patterns: &[Vec<usize>], profile: &mut Vec<ProfileNode>) {
        let mut scanning = None;
        for (at, (step, patterns)) in steps.iter().zip(patterns).enumerate() {
            let (operator, variables) = match &step.operation {
                // A scan that matches no pattern is the first half of the step after it.
                Operation::Scan { .. } if patterns.is_empty() && at + 1 < steps.len() => {
                    scanning = Some(step.meter.time());
                    continue;
                }
                Operation::Scan { variable, .. } => ("scan", std::slice::from_ref(variable)),
                Operation::Expand { lookups, .. } if lookups.len() > 1 => ("intersect", &[][..]),
                Operation::Expand { .. } if scanning.is_some() => ("scan", &[][..]),
                Operation::Expand { .. } => ("expand", &[][..]),
                Operation::Check { .. } => ("check", &[][..]),
                Operation::Count { .. } => ("count", &[][..]),
                Operation::Match(..) => ("match", &[][..]),
                Operation::Distinct(_) => ("drop repeats", &step.keep[..]),
            };
            let mut node = measured(operator, self.variables(variables), step.estimated_rows, &step.meter);
            node.time += scanning.take().unwrap_or_default();
            for &pattern in patterns {
                let detail = self.names.triple(&self.plan.patterns[pattern]);
                profile.push(ProfileNode { detail, is_step: true, ..node.clone() });
                (node.operator, node.time) = ("and", Duration::ZERO);
            }
            profile.extend(patterns.is_empty().then_some(node));
        }
    }

    fn node(&self, node: &Node<'_>) -> ProfileNode {
        let (names, mut children) = (self.names, Vec::new());
        let expression = |at: &usize| names.expression(&self.plan.expressions[*at]);
        let (operator, detail) = match &node.operator {
            Operator::Join { .. } => unreachable!("a join is reported by its steps"),
            Operator::Closure(closure, _) => {
                let (subject, path, object) = &closure.written;
                ("path", format!("{} {} {}", names.slot(subject), names.path(path), names.slot(object)))
            }
            Operator::Filter { expression: at, .. } => ("filter", expression(at)),
            Operator::Bind { variable, expression: at, .. } => {
                ("bind", format!("{} AS {}", expression(at), names.variable(*variable)))
            }
            Operator::Equal { from, to, .. } => {
                ("equal", format!("{} = {}", names.variable(*to), names.variable(*from)))
            }
            Operator::Graphs { variable, .. } => ("graphs", names.variable(*variable)),
            Operator::Union(branches) if branches.is_empty() => ("nothing", String::new()),
            Operator::Union(branches) => {
                children.extend(branches.iter().map(|branch| self.branch("branch", branch)));
                ("union", String::new())
            }
            Operator::Apply { right, mode, .. } => {
                let (join, detail) = match right {
                    Right::Table(at) => match &self.plan.tables[*at] {
                        table @ crate::plan::Table { source: TableSource::Values(_), .. } => ("values", &table.columns),
                        table @ crate::plan::Table { source: TableSource::Pipeline(nodes), .. } => {
                            children = self.pipeline(nodes);
                            let join = match table.band.as_ref().map(|band| &band.narrowing) {
                                None => "hash join",
                                Some(Narrowing::Bounds(_)) => "range join",
                                Some(Narrowing::Text(_)) => "text join",
                            };
                            (join, &table.shared)
                        }
                    },
                    Right::Batchwise { passed, pipeline, .. } | Right::EachRow { passed, pipeline } => {
                        children = self.pipeline(pipeline);
                        ("join", passed)
                    }
                };
                let operator = match mode {
                    Mode::Join => join,
                    Mode::Optional => "optional",
                    Mode::Exists { negated: true } => "not exists",
                    Mode::Exists { .. } | Mode::Mark(_) => "exists",
                    Mode::Minus { .. } => "minus",
                };
                (operator, self.variables(&detail.iter().collect::<Vec<_>>()))
            }
            Operator::Leading(plan) => {
                let parts = [("terms", &plan.terms), ("for terms", &plan.for_terms), ("else", &plan.whole)];
                children.extend(parts.map(|(name, nodes)| self.branch(name, nodes)));
                ("first terms", self.variables(&plan.first_keys))
            }
            Operator::Modifier(modifier) => self.modifier(modifier),
        };
        let is_step = matches!(node.operator, Operator::Closure(..));
        ProfileNode { children, is_step, ..measured(operator, detail, node.estimated_rows, &node.meter) }
    }

    fn branch(&self, operator: &'static str, nodes: &[Node<'_>]) -> ProfileNode {
        let children = self.pipeline(nodes);
        let (estimated_rows, rows) = children.last().map_or((0.0, 0), |last| (last.estimated_rows, last.rows));
        let (detail, time, device) = (String::new(), Duration::ZERO, Device::Cpu);
        ProfileNode { operator, detail, is_step: false, estimated_rows, rows, time, device, children }
    }

    fn modifier(&self, modifier: &Modifier) -> (&'static str, String) {
        let names = self.names;
        let (operator, parts): (_, Vec<_>) = match modifier {
            Modifier::Group { keys, aggregates } => {
                let keys = keys.iter().map(|&key| names.variable(key));
                let named = |(variable, aggregate): &(Variable, Aggregate)| {
                    format!("({} AS {})", names.aggregate(aggregate), names.variable(*variable))
                };
                ("group", keys.chain(aggregates.iter().map(named)).collect())
            }
            Modifier::Sort { keys, .. } if keys.is_empty() => ("gather", Vec::new()),
            Modifier::Sort { keys, top, .. } => {
                let key = |&(variable, descending)| match names.variable(variable) {
                    name if descending => format!("DESC({name})"),
                    name => name,
                };
                ("sort", keys.iter().map(key).chain(top.map(|top| format!("(top {top})"))).collect())
            }
            Modifier::Distinct(variables) => ("distinct", vec![self.variables(variables)]),
            Modifier::Draw(count) => ("draw", vec![count.to_string()]),
            Modifier::Slice { offset, limit } => {
                let offset = (*offset > 0).then(|| format!("OFFSET {offset}"));
                ("slice", limit.map(|limit| format!("LIMIT {limit}")).into_iter().chain(offset).collect())
            }
        };
        (operator, parts.join(" "))
    }

    fn variables(&self, variables: &[Variable]) -> String {
        variables.iter().map(|&variable| self.names.variable(variable)).collect::<Vec<_>>().join(" ")
    }
}
