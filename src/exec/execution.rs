//! One run of a plan: its tables are computed, and then batches are pushed through its pipeline.

use std::sync::OnceLock;
use std::time::Instant;

use super::distinct::UnorderedDistinct;
use super::draw::Draw;
use super::table::Table;
use super::{Deduplicator, Grouper, Sorter, bind, closure, leading, slice};
use crate::base::{Error, with_stack};
use crate::expr::{Environment, Evaluator};
use crate::join::{self, Flow, Meter, RunContext, Sink, Stop};
use crate::plan::{Modifier, Node, Operator, Plan, Right, has_order};
use crate::store::Store;
use crate::store::batch::{BATCH_ROWS, Batch};

const LONGEST_INPUT: usize = 64 * BATCH_ROWS;

pub struct Execution<'e> {
    pub(super) store: &'e Store,
    pub(super) environment: &'e Environment,
    pub(super) evaluators: Vec<Evaluator>,
    plan: &'e Plan<'e>,
    tables: Vec<OnceLock<Table<'e>>>,
}

impl<'e> Execution<'e> {
    pub fn new(plan: &'e Plan<'e>, store: &'e Store, environment: &'e Environment) -> Result<Self, Error> {
        let evaluators = plan.expressions.iter().map(|expression| Evaluator::new(expression, environment));
        let evaluators = evaluators.collect::<Result<_, Error>>()?;
        Ok(Self { store, environment, evaluators, plan, tables: plan.tables.iter().map(|_| OnceLock::new()).collect() })
    }

    /// Runs a pipeline that runs just once, from one empty row.
    pub fn start(&self, nodes: &[Node<'_>], context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        self.compute_tables(nodes, context)?;
        self.run(nodes, Batch::new(1), context, sink)
    }

    /// This comes before the first batch: a thread that waited for a table could hold up those that compute it.
    pub(super) fn compute_tables(&self, nodes: &[Node<'_>], context: &RunContext<'_>) -> Flow {
        let within = |nodes: &[Node<'_>]| with_stack(|| self.compute_tables(nodes, context));
        nodes.iter().try_for_each(|node| match &node.operator {
            Operator::Union(branches) => branches.iter().try_for_each(|branch| within(branch)),
            Operator::Apply { right: Right::Batchwise { pipeline, .. } | Right::EachRow { pipeline, .. }, .. } => {
                within(pipeline)
            }
            &Operator::Apply { right: Right::Table(at), .. } => {
                let table = with_stack(|| Table::compute(&self.plan.tables[at], self, context))?;
                self.tables[at].get_or_init(|| table);
                Ok(())
            }
            _ => Ok(()),
        })
    }

    pub(super) fn table(&self, at: usize) -> &Table<'e> {
        self.tables[at].get().expect("a pipeline's tables are computed before it runs")
    }

    /// Joins the input with a pipeline, and returns once every resulting row has gone to the sink.
    pub fn run(&self, nodes: &[Node<'_>], input: Batch, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        let modifiers = nodes.iter().enumerate().rev().find_map(|(at, node)| match &node.operator {
            Operator::Modifier(modifier) => Some((at, modifier)),
            _ => None,
        });
        let Some((at, modifier)) = modifiers else { return self.stream(nodes, input, context, sink) };
        let context = &context.with_fan_out(None);
        let feed =
            |context: &RunContext<'_>, sink: Sink<'_>| with_stack(|| self.run(&nodes[..at], input, context, sink));
        let meter = &nodes[at].meter;
        let onward: Sink<'_> = &|batch| {
            meter.count(batch.len());
            self.stream(&nodes[at + 1..], batch, context, sink)
        };
        match modifier {
            Modifier::Group { keys, aggregates } => {
                let grouper = Grouper::new(keys, aggregates, self.environment)?;
                feed(context, &|batch| meter.timed(|| grouper.push(&batch)))?;
                until_first_batch(meter, onward, |onward| grouper.finish(context, onward))
            }
            Modifier::Sort { keys, top, columns, top_distinct } => {
                // With a top, ties fall the same way on every page.
                let top = top.or(top_distinct.as_ref().map(|_| u64::MAX));
                let sorter = Sorter::new(keys, top, self.environment);
                feed(&if top.is_some() { context.in_any_order() } else { *context }, &|mut batch| {
                    batch.retain_columns(|variable| columns.as_ref().is_none_or(|kept| kept.contains(variable)));
                    meter.timed(|| sorter.push(batch))
                })?;
                until_first_batch(meter, onward, |onward| sorter.finish(context, onward))
            }
            Modifier::Distinct(variables) => {
                let sift = |first_seen: &(dyn Fn(Batch) -> Result<Batch, Stop> + Sync)| {
                    feed(context, &|mut batch| {
                        batch.retain_columns(|variable| variables.contains(&variable));
                        let new = meter.timed(|| first_seen(batch))?;
                        if new.is_empty() { Ok(()) } else { onward(new) }
                    })
                };
                if variables.len() < 2 || context.may_halt() || has_order(&nodes[..at]) {
                    let seen = Deduplicator::new(variables, context.control);
                    return sift(&|batch| Ok(seen.first_seen(batch)?));
                }
                let distinct = UnorderedDistinct::new(variables, self.environment);
                sift(&|batch| distinct.push(batch))?;
                until_first_batch(meter, onward, |onward| distinct.finish(context, onward))
            }
            Modifier::Draw(count) => {
                let draw = Draw::new(*count, context.control);
                feed(context, &|batch| meter.timed(|| draw.push(&batch)))?;
                draw.finish(context, onward)
            }
            Modifier::Slice { offset, limit } => slice::run(*offset, *limit, feed, context, onward),
        }
    }

    /// As [`Self::run`], for nodes that take each batch on its own.
    fn stream(&self, nodes: &[Node<'_>], mut input: Batch, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        let Some((node, rest)) = nodes.split_first() else { return sink(input) };
        // An operator looks for an interrupt only between batches.
        if input.len() > LONGEST_INPUT {
            return (0..input.len()).step_by(LONGEST_INPUT).try_for_each(|start| {
                context.check()?;
                self.stream(nodes, input.slice(start..input.len().min(start + LONGEST_INPUT)), context, sink)
            });
        }
        let onward: Sink<'_> = &|batch| {
            if batch.is_empty() {
                return Ok(());
            }
            node.meter.count(batch.len());
            self.stream(rest, batch, context, sink)
        };
        if !matches!(node.operator, Operator::Bind { .. } | Operator::Filter { .. }) {
            input.take(bind::SOLUTION);
        }
        let stage = OperatorRun { execution: self, meter: &node.meter, context, onward };
        with_stack(|| match &node.operator {
            Operator::Join { steps, .. } => join::run(steps, input, context, onward),
            Operator::Closure(path, graph) => closure::run(&stage, input, path, graph),
            Operator::Filter { expression, volatile } => stage.filter(input, *expression, *volatile),
            Operator::Bind { variable, expression, volatile } => stage.bind(input, *variable, *expression, *volatile),
            Operator::Equal { from, to, by_value } => stage.equal(input, *from, *to, *by_value),
            Operator::Graphs { variable, among } => stage.graphs(input, *variable, among.as_deref()),
            Operator::Union(branches) => {
                context.for_each(branches.len(), |at| self.run(&branches[at], input.clone(), context, onward))
            }
            Operator::Apply { right, mode, keep } => stage.apply(input, right, mode, keep),
            Operator::Leading(plan) => leading::run(&stage, plan),
            Operator::Modifier(_) => unreachable!("`run` takes the modifiers"),
        })
    }
}

/// A running operator, and the way on for its output, which may be empty.
pub(super) struct OperatorRun<'s, 'e> {
    pub execution: &'s Execution<'e>,
    pub meter: &'s Meter,
    pub context: &'s RunContext<'s>,
    pub onward: Sink<'s>,
}

/// Runs `finish`, and counts the time up to its first batch as its own.
fn until_first_batch(meter: &Meter, onward: Sink<'_>, finish: impl FnOnce(Sink<'_>) -> Flow) -> Flow {
    let (started, first) = (Instant::now(), std::sync::Once::new());
    finish(&|batch| {
        first.call_once(|| meter.record(0, started));
        onward(batch)
    })
}
