//! The one tree that says how a query runs. The text plan, the JSON plan and the live view render it.

use std::time::Duration;

use crate::join::Device;
use crate::join::gpu::GpuTraffic;
use crate::plan::Planner;

/// How a query is planned, and what it has done so far.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// The planner that ordered the joins.
    pub planner: Planner,
    /// The rows of the answer.
    pub rows: u64,
    /// The time that parsing and planning took.
    pub planning: Duration,
    /// The time that running took, by the clock.
    pub running: Duration,
    /// What the GPU was asked to do.
    pub gpu: GpuTraffic,
    /// The operators, in the order that rows flow through them.
    pub nodes: Vec<ProfileNode>,
}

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

impl Profile {
    /// The steps of all joins, in the order that they run.
    pub fn steps(&self) -> Vec<&ProfileNode> {
        fn collect<'a>(nodes: &'a [ProfileNode], steps: &mut Vec<&'a ProfileNode>) {
            for node in nodes {
                steps.extend(node.is_step.then_some(node));
                collect(&node.children, steps);
            }
        }
        let mut steps = Vec::new();
        collect(&self.nodes, &mut steps);
        steps
    }

    /// The sum of the rows of all steps: the paper's measure of a plan.
    pub fn intermediate_rows(&self) -> u64 {
        self.steps().iter().map(|step| step.rows).sum()
    }
}
