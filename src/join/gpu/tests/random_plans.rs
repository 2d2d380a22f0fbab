//! Random steps over random quads, under limits so small that every matrix and result is cut.

use super::*;
use crate::join::{Branch, GraphScope, Mask, QuadPattern, Semiring};
use crate::model::{Term, TermRef};
use crate::store::{End, Store};
use fastrand::Rng;

const TERMS: u32 = 12;

fn random_store(random: &mut Rng) -> Store {
    let mut term = |most: u32| Term::from(TermRef::Iri(&format!("urn:{:02}", random.u32(..most))));
    let mut quad = |number: u32| ([TERMS, 3, TERMS].map(&mut term), number.is_multiple_of(3).then(|| term(4)));
    Store::from_quads(&(0..240).map(&mut quad).collect::<Vec<_>>())
}

struct Planner<'a> {
    random: Rng,
    store: &'a Store,
    matrices: Vec<&'a Csr>,
    bound: Vec<Variable>,
    /// Bound in only some rows of the input.
    optional: Option<Variable>,
    variables: u32,
}

impl<'a> Planner<'a> {
    fn id(&mut self) -> TermId {
        TermId(self.random.u32(1..=TERMS + 1))
    }

    fn matrix(&mut self) -> &'a Csr {
        self.matrices[self.random.usize(..self.matrices.len())]
    }

    fn fresh(&mut self) -> Variable {
        self.variables += 1;
        Variable(self.variables)
    }

    fn operand(&mut self) -> Operand {
        match self.random.choice(self.bound.clone()).filter(|_| self.random.u8(..5) > 0) {
            Some(variable) => Operand::Variable(variable),
            None => Operand::Constant(self.id()),
        }
    }

    fn some<T>(&mut self, counts: &[usize], make: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..counts[self.random.usize(..counts.len())]).map(|_| make(self)).collect()
    }

    fn lookup(&mut self) -> Lookup<'a> {
        Lookup { matrix: self.matrix(), key: self.operand() }
    }

    fn domain(&mut self) -> Domain<'a> {
        Domain::new(self.some(&[0, 0, 0, 1, 1, 2], |planner| match planner.random.u8(..4) {
            0 => Mask::Rows(planner.matrix()),
            1 => Mask::Row(planner.matrix(), planner.id()),
            2 => {
                let terms: Vec<_> = (1..=TERMS).filter(|_| planner.random.bool()).map(TermId).collect();
                Mask::OwnRows(Csr::diagonal(terms.into()).into())
            }
            _ => Mask::Range(TermId(planner.random.u32(..7))..TermId(planner.random.u32(5..TERMS + 2))),
        }))
    }

    fn branches(&mut self, depth: u32) -> Vec<Branch<'a>> {
        let counts: &[usize] = if depth == 0 { &[0] } else { &[0, 1, 1, 2] };
        self.some(counts, |planner| Branch::new(planner.matrix(), planner.domain(), planner.branches(depth - 1)))
    }

    fn pattern(&mut self) -> QuadPattern<'a> {
        let mut free = vec![self.fresh(), self.fresh(), self.fresh(), self.fresh()];
        free.extend(self.optional.take().into_iter().flat_map(|variable| [variable; 2]));
        let [subject, predicate, object, graph] = [(); 4].map(|()| match self.random.choice(&free) {
            Some(&variable) if self.random.u8(..3) > 0 => Operand::Variable(variable),
            _ => self.operand(),
        });
        let some = (1..5).map(TermId).filter(|_| self.random.bool()).collect();
        let graph = match (self.random.u8(..6), graph.variable()) {
            (0, _) => GraphScope::Union,
            (1, _) => GraphScope::Merge(some),
            (choice @ 2..5, Some(variable)) => GraphScope::Each { variable, among: (choice == 2).then_some(some) },
            _ => GraphScope::Default,
        };
        let pattern = QuadPattern { store: self.store, subject, predicate, object, graph };
        self.bound.extend(pattern.operands().into_iter().filter_map(Operand::variable));
        pattern
    }

    fn step(&mut self) -> Step<'a> {
        let variable = self.fresh();
        let operation = match self.random.u8(..if self.bound.is_empty() { 5 } else { 10 }) {
            0 => Operation::Scan { variable, matrix: self.matrix(), domain: self.domain() },
            1 | 2 | 5 => {
                Operation::Expand { variable, lookups: self.some(&[1, 1, 2, 3], Self::lookup), domain: self.domain() }
            }
            3 | 4 => Operation::Match(self.pattern(), Semiring::Counting),
            6 => Operation::Check { lookup: self.lookup(), column: self.operand() },
            _ => Operation::Count {
                lookups: self.some(&[1, 1, 2], Self::lookup),
                domain: self.domain(),
                branches: self.branches(2),
                semiring: if self.random.u8(..4) == 0 { Semiring::Boolean } else { Semiring::Counting },
            },
        };
        if matches!(operation, Operation::Scan { .. } | Operation::Expand { .. }) {
            self.bound.push(variable);
        }
        self.bound.sort_unstable();
        self.bound.dedup();
        self.bound.retain(|_| self.random.u8(..5) > 0);
        let mut keep: Vec<_> = self.bound.iter().copied().chain(self.optional).collect();
        keep.sort_unstable();
        step(operation, &keep)
    }

    /// Half of the joins start from nothing, as a query does, and half from rows, as an OPTIONAL does.
    fn input(&mut self) -> Batch {
        if self.random.bool() {
            return Batch::new(1);
        }
        let (rows, [sure, optional]) = (self.random.usize(..12), [self.fresh(), self.fresh()]);
        let mut input = Batch::new(rows).with(sure, (0..rows).map(|_| self.id()).collect());
        input.set(optional, (0..rows).map(|_| if self.random.bool() { self.id() } else { TermId::UNBOUND }).collect());
        let most = [1, 3, 1 << 34][self.random.usize(..3)];
        input.set_weights((most > 1).then(|| (0..rows).map(|_| self.random.u64(1..most)).collect()));
        (self.bound, self.optional) = (vec![sure], Some(optional));
        input
    }
}

/// `sparse` has one entry a row, and keys too far apart for a bitmap.
fn plan<'a>(seed: u64, store: &'a Store, sparse: &'a Csr) -> (Batch, Vec<Step<'a>>) {
    let stored = store.predicates().iter().filter_map(|predicate| predicate.default_graph());
    let matrices = stored.flat_map(|matrix| [End::Subject, End::Object].map(|end| matrix.by(end))).chain([sparse]);
    let random = Rng::with_seed(seed);
    let mut planner =
        Planner { random, store, matrices: matrices.collect(), bound: Vec::new(), optional: None, variables: 0 };
    (planner.input(), planner.some(&[1, 2, 2, 3], Planner::step))
}

/// Returns the kernels that were held to their twins.
fn hold_to_cpu(seeds: std::ops::Range<u64>, run: impl Fn(&mut Rng) -> GpuRun) -> BTreeSet<&'static str> {
    let (mut checked, mut answered) = (BTreeSet::new(), 0);
    for seed in seeds.clone() {
        let mut random = Rng::with_seed(seed);
        let store = random_store(&mut random);
        let sparse = matrix((2..TERMS).chain([900, 70_000]).map(|row| (row, random.u32(1..=TERMS))));
        let ((input, steps), run) = (plan(seed, &store, &sparse), run(&mut random));
        let expected = on_cpu(&plan(seed, &store, &sparse).1, &input);
        println!("seed {seed}");
        assert_eq!(on_gpu(&steps, &input, &run), expected);
        answered += u64::from(!expected.is_empty());
        checked.extend(run.checked_kernels());
    }
    assert!(answered > (seeds.end - seeds.start) / 3, "too few of the plans have any answer");
    checked
}

fn tiny_limits(random: &mut Rng) -> Limits {
    let (block_words, window_rows, ceiling) = (random.u32(12..60), random.u32(20..200), random.u32(60..2000));
    Limits { block_words, window_rows, ceiling, ..Limits::default() }
}

#[test]
fn give_the_rows_of_the_cpu() {
    let Some(gpu) = crate::support::gpu() else { return };
    hold_to_cpu(0..400, |_| GpuRun::on(&gpu));
}

#[test]
fn give_the_rows_of_the_cpu_under_tiny_limits() {
    let Some(gpu) = crate::support::gpu() else { return };
    hold_to_cpu(400..600, |random| GpuRun::on(&gpu).with_limits(tiny_limits(random)));
}

#[test]
fn leave_the_workspace_as_the_twins_do() {
    let Some(gpu) = crate::support::gpu() else { return };
    let checked = hold_to_cpu(600..680, |random| GpuRun::on(&gpu).with_limits(tiny_limits(random)).cross_checked());
    let unchecked: Vec<_> = SHADERS.iter().map(|shader| shader.name).filter(|name| !checked.contains(name)).collect();
    assert_eq!(unchecked, ["sum_tiles", "claim", "remember"], "these are left to the tests of sizes");
}
