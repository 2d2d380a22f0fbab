//! Orders the elements of a block. Of those that may run next, filters go first, then the join that gives the fewest
//! rows. OPTIONAL and BIND wait for as long as something else can be done.

use std::borrow::Cow;

use super::band::FEW_ROWS;
use super::equality::Link;
use super::gate::is_tested;
use super::witness::needs_only_a_witness;
use super::{Builder, Demand, Draft, Known, Repeats};
use crate::base::with_stack;
use crate::plan::logical::{Block, Element, Item};
use crate::plan::{Planner, Variables, bgp};

/// Ordering takes quadratic time, so a longer block is ordered in stretches.
const STRETCH: usize = 256;

pub(super) struct Pending {
    pub element: Element,
    pub loose: Variables,
    /// What must be bound before it runs.
    pub firm: Variables,
}

impl<'a> Builder<'a, '_> {
    /// Plans elements that see the rows of the draft as they would see those of earlier elements.
    pub(super) fn sequence(&mut self, mut elements: Vec<Element>, draft: &mut Draft<'a>, demand: &Demand) {
        let mut demand = Cow::Borrowed(demand);
        for element in &elements {
            if let Item::Filter(_, Some(restriction)) = &element.item {
                demand.to_mut().restrictions.push(restriction.clone());
            }
        }
        if self.settings.rewrite {
            self.leave_out_the_unread(&mut elements, &draft.known, &demand);
        }
        let mut later = Vec::new();
        while elements.len() > STRETCH {
            let last = elements.split_off((elements.len() - 1) / STRETCH * STRETCH);
            let earlier = Cow::Owned(with_needs_of(&demand, &last));
            later.push((last, std::mem::replace(&mut demand, earlier)));
        }
        with_stack(|| self.stretch(elements, draft, &demand));
        while let Some((stretch, demand)) = later.pop() {
            with_stack(|| self.stretch(stretch, draft, &demand));
        }
    }

    fn stretch(&mut self, elements: Vec<Element>, draft: &mut Draft<'a>, demand: &Demand) {
        if elements.len() == 1 || self.settings.rewrite && is_one_join(&elements) {
            return self.elements(elements, draft, demand);
        }
        let mut certain = draft.known.certain.clone();
        let pending = elements.into_iter().map(|element| {
            let loose = element.loose(&certain);
            let firm =
                if element.item.is_join() { Variables::default() } else { element.facts.mentioned.without(&loose) };
            certain.add(&element.facts.certain);
            Pending { element, loose, firm }
        });
        let mut pending: Vec<_> = pending.collect();
        let all = pending.len();
        while !pending.is_empty() {
            if self.settings.rewrite && pending.len() < all && needs_only_a_witness(&pending, &draft.known, demand) {
                return self.witness(pending.into_iter().map(|pending| pending.element).collect(), draft, demand);
            }
            let link = self.settings.rewrite.then(|| self.find_link(&pending, &draft.known, demand)).flatten();
            match link {
                Some(Link::Seed { value, to, by_value }) => self.seed(value, to, by_value, draft),
                Some(Link::Hash { own, theirs, group }) => {
                    let (group, demand) = take(&mut pending, &group, demand);
                    self.hash(own, theirs, Block::from_iter(group), draft, &demand);
                }
                None if self.settings.rewrite => self.next(&mut pending, draft, demand),
                None => {
                    let chosen = as_written(&pending);
                    let (taken, demand) = take(&mut pending, &chosen, demand);
                    self.elements(taken, draft, &demand);
                }
            }
        }
    }

    /// Plans the best of what may run next.
    fn next(&mut self, pending: &mut Vec<Pending>, draft: &mut Draft<'a>, demand: &Demand) {
        let known = &draft.known;
        let mut chosen = self.choose(pending, known, demand);
        if let Some(starts) = self.gate_of_path(&chosen, pending, known, demand) {
            let (_, demand) = take(pending, &[], demand);
            return self.elements(vec![starts.into()], draft, &demand);
        }
        if let Some((positions, union)) = self.distribute(chosen[0], pending, known, demand) {
            let (_, demand) = take(pending, &positions, demand);
            return self.elements(vec![union.into()], draft, &demand);
        }
        let linked = self.linked_triple(&chosen, pending, known, demand);
        let mut band = linked.and_then(|triple| self.find_band(&[triple], pending, known, demand));
        if band.is_none() {
            let first = (linked.filter(|_| known.rows <= FEW_ROWS))
                .or_else(|| self.sufficient_triple(&chosen, pending, known, demand))
                .or_else(|| self.gate(&chosen, pending, known, demand));
            chosen = first.map_or(chosen, |triple| vec![triple]);
            band = self.find_band(&chosen, pending, known, demand);
        }
        let (taken, demand) = take(pending, band.as_ref().map_or(&chosen, |(table, _)| table), demand);
        match band {
            Some((_, link)) => self.band(Block::from_iter(taken), link, draft, &demand),
            None => self.elements(taken, draft, &demand),
        }
    }

    /// The positions of what runs next: one element, or triple patterns with the filters that they make ready.
    fn choose(&self, pending: &[Pending], known: &Known, demand: &Demand) -> Vec<usize> {
        let free = unblocked(pending);
        let item = |at: usize| &pending[at].element.item;
        let ready = || free.iter().copied().filter(|&at| pending[at].firm.is_subset(&known.certain));
        let is_cheap = |&at: &usize| match item(at) {
            Item::Filter(..) => true,
            Item::Bind(..) => pending[at].element.facts.mentioned.len() == 1,
            Item::Alias(variables) => variables.iter().any(|&variable| known.certain.contains(variable)),
            _ => false,
        };
        if let Some(at) = ready().find(is_cheap) {
            return vec![at];
        }
        let mut joins = self.triple_groups(pending, &free, known, demand);
        let others = ready().filter(|&at| item(at).is_join() && !matches!(item(at), Item::Triple(_) | Item::Alias(_)));
        joins.extend(others.map(|at| vec![at]));
        let reader = |wanted: &dyn Fn(usize) -> bool| ready().find(|&at| !item(at).is_join() && wanted(at));
        let narrowing = reader(&|at| match item(at) {
            Item::Exists { .. } | Item::Minus { .. } => true,
            Item::Optional(..) => is_tested(pending, at),
            _ => pending[at + 1..]
                .iter()
                .any(|later| later.element.facts.mentioned.meets(&pending[at].element.facts.possible)),
        });
        let growth = |group: &[usize]| self.growth(group.iter().map(|&at| &pending[at].element), known, demand);
        let best = match (&joins[..], narrowing) {
            ([], _) => return vec![narrowing.or_else(|| reader(&|_| true)).unwrap_or(0)],
            ([_], None) => 0,
            _ => {
                let growths = joins.iter().map(|group| growth(group)).enumerate();
                match (growths.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a join"), narrowing) {
                    ((_, growth), Some(at)) if growth > 1.0 => return vec![at],
                    ((best, _), _) => best,
                }
            }
        };
        let mut chosen = joins.swap_remove(best);
        if matches!(item(chosen[0]), Item::Triple(_)) && self.settings.planner == Planner::Cost {
            chosen.extend(tests_after(&chosen, pending, &free, known));
        }
        chosen
    }

    /// The triple patterns that may run, in connected groups of a size that the planner takes.
    pub(super) fn triple_groups(
        &self,
        pending: &[Pending],
        free: &[usize],
        known: &Known,
        demand: &Demand,
    ) -> Vec<Vec<usize>> {
        let mut rest: Vec<_> =
            free.iter().copied().filter(|&at| matches!(pending[at].element.item, Item::Triple(_))).collect();
        if self.settings.planner == Planner::Paper {
            return if rest.is_empty() { Vec::new() } else { vec![rest] };
        }
        if rest.len() > bgp::MOST_PATTERNS {
            rest.sort_by_cached_key(|&at| self.growth([&pending[at].element], known, demand) as u64);
        }
        let mut groups = Vec::new();
        while !rest.is_empty() {
            let mut group = vec![rest.remove(0)];
            let mut variables = pending[group[0]].element.facts.certain.clone();
            while group.len() < bgp::MOST_PATTERNS
                && let Some(next) = rest.iter().position(|&at| pending[at].element.facts.certain.meets(&variables))
            {
                variables.add(&pending[rest[next]].element.facts.certain);
                group.push(rest.remove(next));
            }
            groups.push(group);
        }
        groups
    }
}

/// Whether these are connected triple patterns and nothing else, which leaves all ordering to `bgp`.
fn is_one_join(elements: &[Element]) -> bool {
    let Some(first) = elements.first().filter(|_| elements.len() <= bgp::MOST_PATTERNS) else { return false };
    let mut reached = first.facts.certain.clone();
    elements.iter().all(|Element { item, facts }| {
        let joins = matches!(item, Item::Triple(_)) && facts.certain.meets(&reached);
        reached.add(&facts.certain);
        joins
    })
}

/// Those of the `free` tests that can run once these triple patterns have.
pub(super) fn tests_after(triples: &[usize], pending: &[Pending], free: &[usize], known: &Known) -> Vec<usize> {
    let bound = triples.iter().fold(known.certain.clone(), |all, &at| all.union(&pending[at].element.facts.certain));
    let follows = |&at: &usize| {
        let Pending { element, firm, .. } = &pending[at];
        element.item.is_test() && !element.facts.volatile && firm.is_subset(&bound)
    };
    free.iter().copied().filter(follows).collect()
}

/// The elements that may pass all those before them.
pub(super) fn unblocked(pending: &[Pending]) -> Vec<usize> {
    unblocked_after(pending, &[])
}

/// As [`unblocked`], once these have run.
pub(super) fn unblocked_after(pending: &[Pending], done: &[usize]) -> Vec<usize> {
    let (mut read_loosely, mut unbound) = (Variables::default(), Variables::default());
    let mut free = Vec::with_capacity(pending.len());
    for (at, Pending { element, loose, .. }) in pending.iter().enumerate().filter(|(at, _)| !done.contains(at)) {
        // How often a volatile function is called shows, so nothing passes one in either direction.
        if element.facts.volatile && !element.item.is_join() {
            free.extend((at == 0).then_some(0));
            break;
        }
        if !element.facts.possible.meets(&read_loosely) && !loose.meets(&unbound) {
            free.push(at);
        }
        read_loosely.add(loose);
        unbound.add(&element.facts.possible);
    }
    free
}

/// Takes out the chosen elements, and tells what the rest demand of their rows.
fn take(pending: &mut Vec<Pending>, chosen: &[usize], demand: &Demand) -> (Vec<Element>, Demand) {
    let mut position = 0..;
    let taken = pending.extract_if(.., |_| position.next().is_some_and(|at| chosen.contains(&at)));
    let mut taken: Vec<_> = taken.map(|pending| pending.element).collect();
    // What made a filter's variables firm may have stayed behind, and then these joins must do that.
    taken.sort_by_key(|element| !element.item.is_join());
    (taken, with_needs_of(demand, pending.iter().map(|pending| &pending.element)))
}

fn as_written(pending: &[Pending]) -> Vec<usize> {
    let triples = pending.iter().take_while(|pending| matches!(pending.element.item, Item::Triple(_)));
    (0..triples.count().clamp(1, bgp::MOST_PATTERNS)).collect()
}

/// The demand on rows that these elements have yet to see.
fn with_needs_of<'e>(demand: &Demand, elements: impl IntoIterator<Item = &'e Element>) -> Demand {
    let mut demand = demand.clone();
    for element in elements {
        demand.variables.add(&element.facts.mentioned);
        if element.facts.volatile {
            demand.repeats = Repeats::Count;
        }
    }
    demand
}
