//! The one tree that says how a query runs. The text plan, the JSON plan and the live view render it.

use std::time::Duration;

use crate::join::gpu::GpuTraffic;
use crate::plan::Planner;
use crate::plan::display::ProfileNode;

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
