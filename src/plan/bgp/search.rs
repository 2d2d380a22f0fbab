//! The cost planner. It binds one variable at a time, and looks for the order with the least sum of intermediate
//! rows: greedily from each start, then by dynamic programming over the sets of bound variables. It stops once it has
//! spent a small share of what running the best plan so far would take.

use std::rc::Rc;

use hashbrown::HashMap;

use super::{JoinStrategy, Move, Subplan, leaves};
use crate::plan::cost::price::{CANDIDATE, FILTERED, INTERSECTION, LOOKUP, ROW, SAMPLED, SCANNED};
use crate::plan::cost::{Extension, Sample, capped};
use crate::plan::physical::JoinStep;
use crate::plan::query_graph::{Edge, QueryGraph, members};

const MOST_ESTIMATES: f64 = 4000.0;
/// The rows of a sample: at first, and for a plan that has turned out to cost more than [`COSTLY`].
const SAMPLES: [usize; 2] = [16, 128];
const COSTLY: f64 = 3e6;

/// An intermediate result.
struct State {
    subplan: Subplan,
    rows: f64,
    sample: Rc<Sample>,
    /// The least cost at which the current pass has come here.
    reached: f64,
    /// Each move, the least that it can cost, and once it is estimated, where it leads.
    moves: Vec<(Move, f64, Option<Outcome>)>,
}

#[derive(Clone, Copy)]
struct Outcome {
    state: usize,
    cost: f64,
    /// Before any filter or dropping of duplicates.
    rows: f64,
    work: f64,
}

/// A move of the best plan.
pub struct CostedMove {
    pub action: Move,
    pub before: Subplan,
    pub after: Subplan,
    pub rows: f64,
    /// Rows out for each row in.
    pub fan_out: f64,
    pub work: f64,
    pub cost: f64,
    /// The rows that go on, and some of them.
    pub passed_on: (f64, Rc<Sample>),
    pub lookups: u64,
}

struct Search<'a, 'g> {
    graph: &'g QueryGraph<'a, 'g>,
    strategies: &'g [JoinStrategy],
    size: usize,
    states: Vec<State>,
    numbers: HashMap<Subplan, usize>,
    path: Vec<(usize, usize)>,
    best: (f64, Vec<(usize, usize)>),
    estimates: usize,
}

pub fn order(mut graph: QueryGraph<'_, '_>, strategies: &[JoinStrategy]) -> Vec<JoinStep> {
    if !strategies.iter().any(|strategy| matches!(strategy, JoinStrategy::Count(_))) {
        graph.needed = u128::MAX;
    }
    graph.deduplicates &= strategies.iter().any(|strategy| matches!(strategy, JoinStrategy::Follow(_)));
    for strategy in strategies {
        if let JoinStrategy::Leaves(leaves) = strategy {
            graph.leaves = leaves(&graph);
        }
    }
    let mut search = |size| {
        let best = Search::new(&graph, strategies, size).run().finish();
        let reduces =
            |own: &_| matches!(own, JoinStrategy::Reduce(reduce) if reduce(&mut graph, &best.moves, best.share));
        if !strategies.iter().any(reduces) {
            return best;
        }
        // The narrower masks change the estimates, but the order stays.
        Best { had_rivals: best.had_rivals, ..Search::new(&graph, strategies, size).follow(&best.choices).finish() }
    };
    let mut best = search(SAMPLES[0]);
    if best.cost * best.share > COSTLY && best.had_rivals {
        best = search(SAMPLES[1]);
    }
    leaves::steps(&graph, best.moves, &best.input)
}

/// What a search has found.
struct Best {
    moves: Vec<CostedMove>,
    /// The place of each among the moves that were open.
    choices: Vec<usize>,
    input: Rc<Sample>,
    cost: f64,
    share: f64,
    had_rivals: bool,
}

fn patterns_of<'e>(edges: impl IntoIterator<Item = &'e Edge<'e>>) -> u64 {
    edges.into_iter().fold(0, |set, edge| set | 1 << edge.pattern)
}

/// The cost of a row that meets so many entries in the general step.
fn joining_cost(entries: f64) -> f64 {
    4.0 * (LOOKUP + entries * CANDIDATE)
}

impl<'a, 'g> Search<'a, 'g> {
    fn new(graph: &'g QueryGraph<'a, 'g>, strategies: &'g [JoinStrategy], size: usize) -> Self {
        let (states, numbers, path, best) = (Vec::new(), HashMap::new(), Vec::new(), (f64::INFINITY, Vec::new()));
        let mut search = Self { graph, strategies, size, states, numbers, path, best, estimates: 0 };
        let sample = Rc::new(Sample::of_input(graph, size));
        search.add_state(Subplan { bound: graph.given, counted: 0, done: 0 }, graph.input.rows.max(1.0), sample);
        search
    }

    fn run(mut self) -> Self {
        for greedy in [true, false] {
            self.states.iter_mut().for_each(|state| state.reached = f64::INFINITY);
            self.descend(0, 0.0, greedy);
        }
        self
    }

    /// Estimates one order alone.
    fn follow(mut self, choices: &[usize]) -> Self {
        let (mut from, mut cost) = (0, 0.0);
        for &at in choices {
            let outcome = self.estimate(from, self.states[from].moves[at].0);
            self.states[from].moves[at].2 = Some(outcome);
            self.path.push((from, at));
            (from, cost) = (outcome.state, cost + outcome.cost);
        }
        self.best = (cost, std::mem::take(&mut self.path));
        self
    }

    fn finish(self) -> Best {
        let (graph, (cost, path)) = (self.graph, &self.best);
        let moves = path.iter().map(|&(from, at)| {
            let State { subplan, sample, moves, rows: input, .. } = &self.states[from];
            let (action, outcome) = (moves[at].0, moves[at].2.expect("a move of a plan is estimated"));
            let lookups = match action {
                Move::Bind(vertex) | Move::Count(vertex, _) => graph.lookups(vertex, subplan.bound, sample),
                Move::Join(_) => Vec::new(),
            };
            let next = &self.states[outcome.state];
            CostedMove {
                action,
                before: *subplan,
                after: next.subplan,
                rows: outcome.rows,
                fan_out: outcome.rows / input.max(f64::MIN_POSITIVE),
                work: outcome.work,
                cost: outcome.cost,
                passed_on: (next.rows, next.sample.clone()),
                lookups: patterns_of(&lookups),
            }
        });
        Best {
            moves: moves.collect(),
            choices: path.iter().map(|&(_, at)| at).collect(),
            input: self.states[0].sample.clone(),
            cost: *cost,
            share: self.share(),
            had_rivals: self.states.len() > path.len() + 1,
        }
    }

    /// The part of the best plan that runs, which under a LIMIT is not all.
    fn share(&self) -> f64 {
        let outcome = self.best.1.last().and_then(|&(from, at)| self.states[from].moves[at].2);
        outcome.map_or(1.0, |last| self.graph.required.share_of(last.rows))
    }

    fn is_spent(&self) -> bool {
        let budget = self.best.0 * self.share() / (SAMPLED * self.size as f64);
        self.best.0.is_finite() && self.estimates as f64 > (self.best.1.len() as f64 + budget).min(MOST_ESTIMATES)
    }

    fn descend(&mut self, from: usize, cost: f64, greedy: bool) {
        if cost >= self.best.0 || cost >= self.states[from].reached {
            return;
        }
        self.states[from].reached = cost;
        if self.states[from].moves.is_empty() {
            self.best = (cost, self.path.clone());
            return;
        }
        let mut open: Vec<_> = (0..self.states[from].moves.len()).collect();
        while let Some(at) = self.next_move(from, &mut open, self.best.0 - cost) {
            let outcome = self.states[from].moves[at].2.expect("the next move is estimated");
            self.path.push((from, at));
            self.descend(outcome.state, cost + outcome.cost, greedy);
            self.path.pop();
            if greedy && from != 0 {
                break;
            }
        }
    }

    /// Takes the most promising move that may cost less than `room`. A move is estimated only once its least cost
    /// makes it that.
    fn next_move(&mut self, from: usize, open: &mut Vec<usize>, room: f64) -> Option<usize> {
        while !self.is_spent() {
            let moves = &self.states[from].moves;
            let score = |at: usize| match moves[at].2 {
                // Each row of the result costs at least a look-up in the next step.
                Some(outcome) => outcome.cost + self.states[outcome.state].rows * LOOKUP,
                None => moves[at].1,
            };
            open.retain(|&at| moves[at].2.map_or(moves[at].1, |outcome| outcome.cost) < room);
            let best = (0..open.len()).min_by(|&a, &b| score(open[a]).total_cmp(&score(open[b])))?;
            if moves[open[best]].2.is_some() {
                return Some(open.swap_remove(best));
            }
            self.states[from].moves[open[best]].2 = Some(self.estimate(from, self.states[from].moves[open[best]].0));
        }
        None
    }

    fn add_state(&mut self, subplan: Subplan, rows: f64, sample: Rc<Sample>) -> usize {
        let moves = self.graph.moves(subplan, self.strategies).into_iter().map(|action| {
            let least = match action {
                Move::Bind(vertex) if subplan.bound == 0 => self.graph.source(vertex).1.len() as f64 * SCANNED,
                Move::Join(pattern) => joining_cost(self.graph.entries_scanned(pattern, subplan.bound)),
                _ => LOOKUP,
            };
            (action, rows * least, None)
        });
        self.states.push(State { subplan, rows, sample, reached: f64::INFINITY, moves: moves.collect() });
        self.numbers.insert(subplan, self.states.len() - 1);
        self.states.len() - 1
    }

    fn estimate(&mut self, from: usize, action: Move) -> Outcome {
        self.estimates += 1;
        let (graph, State { subplan, rows: input, sample, .. }) = (self.graph, &self.states[from]);
        let (subplan, input) = (*subplan, *input);
        let (after, Extension { fan_out, sample: next, entries, .. }, cost) = match action {
            Move::Join(pattern) => {
                let extension = sample.join(graph, pattern, subplan.bound);
                let (bound, done) = (subplan.bound | graph.vertices_of_pattern[pattern], subplan.done | 1 << pattern);
                let cost = joining_cost(extension.entries);
                (Subplan { bound, done, ..subplan }, extension, cost)
            }
            Move::Bind(vertex) | Move::Count(vertex, _) => {
                let lookups = graph.lookups(vertex, subplan.bound, sample);
                let used = if lookups.is_empty() { 1 << graph.source(vertex).0.pattern } else { patterns_of(&lookups) };
                let masks = graph.matrices.masks(graph.masks(vertex, used));
                let mut extension = sample.bind(graph, vertex, &lookups, &masks);
                let listing = extension.entries * if lookups.is_empty() { SCANNED } else { CANDIDATE };
                let looking_up = LOOKUP * lookups.len() as f64 + INTERSECTION * lookups.len().saturating_sub(1) as f64;
                if let Move::Count(_, after) = action {
                    let tree = after.done & !subplan.done;
                    let listing = listing + extension.fan_out * graph.counting_cost(tree & !used);
                    // With one look-up the step memoizes its sums, so it visits no entry twice.
                    let all = members(tree.into()).filter_map(|at| graph.patterns[at].matrix).map(|own| own.len());
                    let summing = match lookups.len() {
                        1 if masks.is_empty() => 0.0,
                        1 => listing.min(all.sum::<usize>() as f64 * LOOKUP / input),
                        _ => listing,
                    };
                    extension.fan_out = extension.fan_out.min(extension.coverage.max(0.5 / self.size as f64));
                    (after, Extension { sample: (**sample).clone().filtered(), ..extension }, looking_up + summing)
                } else {
                    let settled = graph.vertices[vertex].edges.iter().filter(|edge| !edge.leads_into(!subplan.bound));
                    let (bound, done) = (subplan.bound | 1 << vertex, subplan.done | patterns_of(settled));
                    (Subplan { bound, done, ..subplan }, extension, looking_up + listing)
                }
            }
        };
        let ready = graph.selections.iter().filter(|(read, _)| read & !after.bound == 0 && read & !subplan.bound != 0);
        let passing: Vec<_> = ready.map(|&(_, passing)| passing).collect();
        let (passed, rows) = (passing.iter().product::<f64>(), capped(input * fan_out));
        let state = self.numbers.get(&after).copied().unwrap_or_else(|| {
            let next = Rc::new(if passing.is_empty() { next } else { next.filtered() });
            self.add_state(after, (rows * passed).min(graph.distinct_rows(after)), next)
        });
        // Every way to one result should agree on its size, or the search would favour the lowest guess.
        let rows =
            if graph.distinct_rows(after) > self.states[state].rows { self.states[state].rows / passed } else { rows };
        let reported = (after.done & !subplan.done).count_ones().max(1);
        let per_row = ROW + f64::from(reported - 1) * CANDIDATE + FILTERED * passing.len() as f64;
        Outcome { state, cost: (input * cost + rows * per_row).min(1e35), rows, work: input * (1.0 + entries) }
    }
}
