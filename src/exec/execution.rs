//! Pushes batches through the pipelines of a plan.

use std::sync::OnceLock;
use std::time::Instant;

use super::distinct::UnorderedDistinct;
use super::materialized::Materialized;
use super::sample::Sampler;
use super::{Deduplicator, Grouper, Run, Sorter, bind, buffer, closure, slice, top_k};
use crate::base::{Error, with_stack};
use crate::expr::{Environment, Evaluator};
use crate::join::{self, Flow, Meter, RunContext, Sink, Step, Stop};
use crate::model::Variable;
use crate::plan::logical::Modifier;
use crate::plan::physical::{Mode, Node, Operator, Right, has_order, visit};
use crate::sparql::{Aggregate, AggregateFunction, Expression};
use crate::store::{BATCH_ROWS, Batch, Store};

const LONGEST_INPUT: usize = 64 * BATCH_ROWS;

pub struct Execution<'e> {
    pub(super) store: &'e Store,
    pub(super) environment: &'e Environment,
    /// These three are by the id of each node.
    nodes: &'e [(Meter, Vec<Step<'e>>)],
    evaluators: Vec<Option<Box<(Evaluator, bool)>>>,
    materialized: Vec<OnceLock<Box<Materialized<'e>>>>,
}

impl<'e> Execution<'e> {
    pub fn new(Run { plan, store, environment, nodes, .. }: &'e Run<'e>) -> Result<Self, Error> {
        let mut expressions = vec![None; plan.nodes];
        visit(&plan.pipeline, &mut |node| expressions[node.id] = node.operator.expression());
        let compile = |own: &Expression| Evaluator::new(own, environment).map(|done| (done, own.is_volatile()).into());
        let evaluators = expressions.into_iter().map(|own| own.map(compile).transpose()).collect::<Result<_, _>>()?;
        let materialized = nodes.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { store, environment, nodes, evaluators, materialized })
    }

    /// Runs a pipeline that runs just once, from one empty row.
    pub fn start(&self, nodes: &'e [Node], context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        self.materialize(nodes, context)?;
        self.run(nodes, Batch::new(1), context, sink)
    }

    /// Computes the materialized right sides of a pipeline. That happens before the first batch, because a thread that
    /// waited for one could hold up the threads that compute it.
    pub(super) fn materialize(&self, nodes: &'e [Node], context: &RunContext<'_>) -> Flow {
        nodes.iter().try_for_each(|node| {
            with_stack(|| match &node.operator {
                Operator::Union(branches) => branches.iter().try_for_each(|branch| self.materialize(branch, context)),
                Operator::Apply { right, .. } if matches!(**right, Right::Materialized { .. }) => {
                    let rows = Materialized::compute(right, self, context)?;
                    self.materialized[node.id].get_or_init(|| rows.into());
                    Ok(())
                }
                Operator::Apply { right, .. } => self.materialize(right.pipeline(), context),
                _ => Ok(()),
            })
        })
    }

    /// Joins the input with a pipeline, and returns once every resulting row has gone to the sink.
    pub fn run(&self, nodes: &'e [Node], input: Batch, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        let is_blocking = |node: &Node| matches!(node.operator, Operator::Modifier(..) | Operator::Buffer);
        let Some(at) = nodes.iter().rposition(is_blocking) else { return self.stream(nodes, input, context, sink) };
        let context = &context.with_fan_out(None);
        let feed =
            |context: &RunContext<'_>, sink: Sink<'_>| with_stack(|| self.run(&nodes[..at], input, context, sink));
        let (meter, _) = &self.nodes[nodes[at].id];
        let onward: Sink<'_> = &|batch| {
            meter.count(batch.len());
            self.stream(&nodes[at + 1..], batch, context, sink)
        };
        let Operator::Modifier(modifier, columns) = &nodes[at].operator else {
            return buffer::run(|sink| feed(context, sink), context, onward);
        };
        match modifier {
            Modifier::Group { keys, aggregates } => {
                let grouper = Grouper::new(keys, aggregates, self.environment)?;
                feed(context, &|batch| meter.timed(|| grouper.push(&batch)))?;
                let onward: Sink<'_> = &|batch| {
                    self.watch_aggregates(aggregates, &batch);
                    onward(batch)
                };
                until_first_batch(meter, onward, |onward| grouper.finish(context, onward))
            }
            Modifier::Sort { keys, top, top_distinct } => {
                // A sorter that has a top breaks ties the same way on every page.
                let top = top.or(top_distinct.as_ref().map(|_| u64::MAX));
                let sorter = Sorter::new(keys, top, self.environment);
                feed(&if top.is_some() { context.in_any_order() } else { *context }, &|mut batch| {
                    batch.retain_columns(|variable| columns.contains(variable));
                    meter.timed(|| sorter.push(batch))
                })?;
                until_first_batch(meter, onward, |onward| sorter.finish(context, onward))
            }
            Modifier::Distinct(variables) => {
                let deduplicate = |first_seen: &(dyn Fn(Batch) -> Result<Batch, Stop> + Sync)| {
                    feed(context, &|mut batch| {
                        batch.retain_columns(|variable| variables.contains(&variable));
                        let new = meter.timed(|| first_seen(batch))?;
                        if new.is_empty() { Ok(()) } else { onward(new) }
                    })
                };
                if variables.len() < 2 || context.may_halt() || has_order(&nodes[..at]) {
                    let seen = Deduplicator::new(variables, context.control);
                    return deduplicate(&|batch| Ok(seen.first_seen(batch)?));
                }
                let distinct = UnorderedDistinct::new(variables, self.environment);
                deduplicate(&|batch| distinct.push(batch))?;
                until_first_batch(meter, onward, |onward| distinct.finish(context, onward))
            }
            Modifier::Sample(count) => {
                let sampler = Sampler::new(*count, context.control);
                feed(context, &|batch| meter.timed(|| sampler.push(&batch)))?;
                sampler.finish(context, onward)
            }
            Modifier::Slice { offset, limit } => slice::run(*offset, *limit, feed, context, onward),
        }
    }

    /// Notes the aggregates that have no value in some group.
    fn watch_aggregates(&self, aggregates: &[(Variable, Aggregate)], groups: &Batch) {
        use AggregateFunction::{Average, GroupConcat, Min, Sum};
        for (variable, aggregate) in aggregates {
            if let Aggregate::Of { function: Sum | Average | Min | GroupConcat { .. }, argument, .. } = aggregate
                && groups.column(*variable).is_some_and(|ids| ids.iter().fold(false, |any, id| any | !id.is_bound()))
            {
                self.environment.suspect(&argument.variables());
            }
        }
    }

    /// As [`Self::run`], for nodes that take each batch on its own.
    fn stream(&self, nodes: &'e [Node], mut input: Batch, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        let Some((node, rest)) = nodes.split_first() else { return sink(input) };
        // An operator looks for an interrupt only between batches.
        if input.len() > LONGEST_INPUT {
            return (0..input.len()).step_by(LONGEST_INPUT).try_for_each(|start| {
                context.check()?;
                self.stream(nodes, input.slice(start..input.len().min(start + LONGEST_INPUT)), context, sink)
            });
        }
        let (meter, steps) = &self.nodes[node.id];
        let onward: Sink<'_> = &|batch| {
            if batch.is_empty() {
                return Ok(());
            }
            meter.count(batch.len());
            self.stream(rest, batch, context, sink)
        };
        if node.operator.expression().is_none() {
            input.take(bind::SOLUTION);
        }
        let keeps_input = match &node.operator {
            Operator::Apply { mode, .. } => matches!(mode, Mode::Join | Mode::Optional),
            operator => matches!(operator, Operator::Closure { .. } | Operator::Union(_)),
        };
        let _held = if keeps_input { context.hold(&input)? } else { None };
        let operator = OperatorRun { execution: self, node: node.id, meter, context, onward };
        with_stack(|| match &node.operator {
            Operator::Join(..) => join::run(steps, input, context, onward),
            Operator::Closure { closure, graph, sources } => closure::run(&operator, input, closure, graph, *sources),
            Operator::Filter(_) => operator.filter(input),
            Operator::Bind(variable, _) => operator.bind(input, *variable),
            Operator::Equal { from, to, by_value } => operator.equal(input, *from, *to, *by_value),
            Operator::Graphs { variable, among } => operator.graphs(input, *variable, among.as_deref()),
            Operator::Union(branches) => {
                context.for_each(branches.len(), |at| self.run(&branches[at], input.clone(), context, onward))
            }
            Operator::Apply { right, mode, keep } => operator.apply(input, right, mode, keep),
            Operator::TopK(plan) => top_k::run(&operator, plan),
            Operator::Modifier(..) | Operator::Buffer => unreachable!("`run` takes the blocking operators"),
        })
    }
}

/// A running operator, and the way on for its output, which may be empty.
pub(super) struct OperatorRun<'s, 'e> {
    pub execution: &'s Execution<'e>,
    pub node: usize,
    pub meter: &'s Meter,
    pub context: &'s RunContext<'s>,
    pub onward: Sink<'s>,
}

impl<'e> OperatorRun<'_, 'e> {
    /// The operator's expression, and whether that is volatile.
    pub fn evaluator(&self) -> &(Evaluator, bool) {
        self.execution.evaluators[self.node].as_ref().expect("a filter or a BIND has an expression")
    }

    pub fn materialized(&self) -> &Materialized<'e> {
        self.execution.materialized[self.node].get().expect("a right side is materialized before its pipeline runs")
    }
}

/// Runs `finish`, and counts the time up to its first batch as its own.
fn until_first_batch(meter: &Meter, onward: Sink<'_>, finish: impl FnOnce(Sink<'_>) -> Flow) -> Flow {
    let (started, first) = (Instant::now(), std::sync::Once::new());
    finish(&|batch| {
        first.call_once(|| meter.record(0, started));
        onward(batch)
    })
}
