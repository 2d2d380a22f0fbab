//! The algebra to blocks, with ids in place of terms.

use std::cell::Cell;
use std::sync::Arc;

use super::{Block, Item, Triple, minus, variables_of};
use crate::base::{Error, with_stack};
use crate::join::GraphScope;
use crate::model::{Term, Variable};
use crate::plan::{Modifier, Output, Settings, rewrites};
use crate::sparql::algebra::{Aggregate, DatasetClause, Expression, Form, Function, Pattern, Slot, TriplePattern};
use crate::store::batch::{Batch, Operand};
use crate::store::{QueryTerms, Store, TermId};

/// The elements and nodes of expressions that planning may copy. Copies of copies would grow without end.
const MOST_COPIED: usize = 2000;

pub struct Lowering<'a, 'q> {
    pub store: &'a Store,
    pub terms: &'q QueryTerms,
    pub patterns: Vec<TriplePattern>,
    /// Whether the patterns at hand are matched in the stored default graph, which the statistics describe.
    pub in_default_graph: bool,
    pub in_exists: bool,
    variables: Cell<u32>,
    first_fresh: u32,
    copies_left: Cell<usize>,
    pub settings: Settings,
}

/// The dataset of a query.
pub struct Graphs {
    pub default: GraphScope,
    /// `None` is all of them.
    pub named: Option<Arc<[TermId]>>,
}

impl<'a, 'q> Lowering<'a, 'q> {
    pub fn new(store: &'a Store, terms: &'q QueryTerms, variables: usize, settings: Settings) -> Self {
        Self {
            store,
            terms,
            patterns: Vec::new(),
            in_default_graph: true,
            in_exists: false,
            variables: Cell::new(variables as u32),
            copies_left: Cell::new(MOST_COPIED),
            first_fresh: variables as u32,
            settings,
        }
    }

    pub fn fresh(&self) -> Variable {
        Variable(self.variables.replace(self.variables.get() + 1))
    }

    /// Whether planning has made the variable up, so that the query cannot read it.
    pub fn is_fresh(&self, variable: Variable) -> bool {
        variable.0 >= self.first_fresh
    }

    /// Whether something of this size may be copied, which it then is taken to be.
    pub fn affords(&self, size: usize) -> bool {
        self.copies_left.get().checked_sub(size).map(|left| self.copies_left.set(left)).is_some()
    }

    pub fn id(&self, term: &Term) -> Result<TermId, Error> {
        self.terms.intern(term.into())
    }

    /// In ascending order, each once.
    pub fn ids<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Result<Vec<TermId>, Error> {
        let mut ids = terms.into_iter().map(|term| self.id(term)).collect::<Result<Vec<_>, _>>()?;
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    pub(super) fn operand(&self, slot: &Slot) -> Result<Operand, Error> {
        Ok(match slot {
            Slot::Variable(variable) => Operand::Variable(*variable),
            // Only a term that the data lacks needs the query's own table.
            Slot::Constant(term) => {
                Operand::Constant(self.store.dictionary().id(term.into()).map_or_else(|| self.id(term), Ok)?)
            }
        })
    }

    fn predicate(&self, slot: &Slot) -> Result<Operand, Error> {
        match slot {
            Slot::Constant(term) if let Some(id) = self.store.sorted_predicate_id(term.into()) => {
                Ok(Operand::Constant(id))
            }
            _ => self.operand(slot),
        }
    }

    pub fn graphs(&self, clause: Option<&DatasetClause>, union_graph: bool) -> Result<Graphs, Error> {
        let Some(clause) = clause else {
            return Ok(Graphs {
                default: if union_graph { GraphScope::Union } else { GraphScope::Default },
                named: None,
            });
        };
        let loaded = |names| {
            let ids = self.ids(names)?.into_iter().filter(|id| self.store.graphs().binary_search(id).is_ok());
            Ok::<_, Error>(ids.collect())
        };
        Ok(Graphs { default: GraphScope::Merge(loaded(&clause.default)?), named: Some(loaded(&clause.named)?) })
    }

    pub fn query(&mut self, pattern: Pattern, form: &Form, graphs: &Graphs) -> Result<(Block, Output), Error> {
        self.in_default_graph = graphs.default == GraphScope::Default;
        let mut block = self.block(pattern)?;
        let output = match form {
            Form::Select(variables) => Output::Rows(variables.clone()),
            Form::Ask => Output::Boolean,
            Form::Construct(template) => {
                let template = self.template(template, &mut block)?;
                block = if self.settings.rewrite { rewrites::construct_apart(block, &template, self) } else { block };
                Output::Construct(template)
            }
            Form::Describe(slots) => Output::Describe {
                resources: slots.iter().map(|slot| self.operand(slot)).collect::<Result<_, _>>()?,
                graph: graphs.default.clone(),
            },
        };
        Ok((block, output))
    }

    /// Each blank node of a template becomes a variable, which `block` binds to a new one in each solution.
    fn template(&mut self, template: &[TriplePattern], block: &mut Block) -> Result<Vec<[Operand; 3]>, Error> {
        let mut blanks = hashbrown::HashMap::new();
        let mut operand = |slot: &Slot| match slot {
            Slot::Constant(term) if term.is_blank() => {
                Ok(Operand::Variable(*blanks.entry(term.clone()).or_insert_with(|| {
                    let variable = self.fresh();
                    block.push(Item::Bind(variable, Expression::Call(Function::BNode, Vec::new())));
                    variable
                })))
            }
            slot => self.operand(slot),
        };
        let triples = template.iter();
        triples.map(|one| Ok([operand(&one.subject)?, operand(&one.predicate)?, operand(&one.object)?])).collect()
    }

    pub(super) fn block(&mut self, pattern: Pattern) -> Result<Block, Error> {
        let block = self.open_block(pattern)?;
        self.close(block)
    }

    fn close(&mut self, block: Block) -> Result<Block, Error> {
        if self.settings.rewrite { rewrites::apply(block, self) } else { Ok(block) }
    }

    pub(super) fn triple(&mut self, pattern: TriplePattern) -> Result<Item, Error> {
        let operands =
            [self.operand(&pattern.subject)?, self.predicate(&pattern.predicate)?, self.operand(&pattern.object)?];
        self.patterns.push(pattern);
        Ok(Item::Triple(Triple { operands, written: self.patterns.len() - 1 }))
    }

    /// A block to which more may be added.
    fn open_block(&mut self, pattern: Pattern) -> Result<Block, Error> {
        let mut block = Block::default();
        self.append(pattern, &mut block)?;
        Ok(block)
    }

    /// Adds the elements of a pattern. Unless the pattern is a plain join, the block must be empty.
    fn append(&mut self, pattern: Pattern, block: &mut Block) -> Result<(), Error> {
        with_stack(|| {
            let item = match pattern {
                Pattern::Triple(triple) => self.triple(triple)?,
                Pattern::Path { subject, path, object } => return self.path(subject, path, object, block),
                Pattern::Join(operands) => return operands.into_iter().try_for_each(|one| self.join(one, block)),
                // What a subquery hides has numbers of its own, so there is nothing to take away.
                Pattern::Project { inner, .. } => return self.append(*inner, block),
                Pattern::Filter { inner, condition } => {
                    self.append(*inner, block)?;
                    return self.filter(condition, block);
                }
                Pattern::Union(branches) => {
                    Item::Union(branches.into_iter().map(|branch| self.block(branch)).collect::<Result<_, _>>()?)
                }
                Pattern::Optional { left, right, condition } => {
                    self.append(*left, block)?;
                    let (right, mut filters) = (self.block(*right)?, Block::default());
                    condition.map_or(Ok(()), |condition| self.filter(condition, &mut filters))?;
                    Item::Optional(right, self.close(filters)?)
                }
                Pattern::Minus { mut left, mut right } if self.in_exists => {
                    let shared = minus::mark_shared(&mut left, &mut right, self);
                    self.append(*left, block)?;
                    Item::Minus { right: self.block(*right)?, shared }
                }
                Pattern::Minus { left, right } => {
                    self.append(*left, block)?;
                    let right = self.block(*right)?;
                    let always = block.facts.certain.meets(&right.facts.certain);
                    let shared = (!always).then(|| block.facts.possible.intersection(&right.facts.possible));
                    Item::Minus { right, shared }
                }
                Pattern::Extend { inner, variable, expression } => {
                    self.append(*inner, block)?;
                    Item::Bind(variable, self.without_exists(expression, block)?)
                }
                Pattern::Values { variables, rows } => Item::Values(self.values(&variables, &rows)?),
                Pattern::Graph { name, inner } => {
                    let outside = std::mem::replace(&mut self.in_default_graph, false);
                    let inner = self.block(*inner)?;
                    self.in_default_graph = outside;
                    Item::Graph(self.operand(&name)?, inner)
                }
                modified => {
                    let (inner, modifier) = self.modified(modified)?;
                    Item::Modified(self.close(inner)?, modifier)
                }
            };
            block.push(item);
            Ok(())
        })
    }

    fn join(&mut self, operand: Pattern, block: &mut Block) -> Result<(), Error> {
        use Pattern::{Extend, Filter, Join, Minus, Optional, Project};
        let reads = matches!(
            operand,
            Extend { .. } | Filter { .. } | Join(_) | Minus { .. } | Optional { .. } | Project { .. }
        );
        if !reads || block.elements.is_empty() {
            return self.append(operand, block);
        }
        let inner = self.block(operand)?;
        if inner.elements.iter().all(|element| element.item.is_join()) {
            block.extend(inner.elements);
        } else {
            block.push(Item::Nested(inner));
        }
        Ok(())
    }

    fn values(&self, variables: &[Variable], rows: &[Vec<Option<Term>>]) -> Result<Batch, Error> {
        let mut batch = Batch::new(rows.len());
        for (column, &variable) in variables.iter().enumerate() {
            let ids = rows.iter().map(|row| row[column].as_ref().map_or(Ok(TermId::UNBOUND), |term| self.id(term)));
            batch.set(variable, ids.collect::<Result<_, _>>()?);
        }
        Ok(batch)
    }

    fn modified(&mut self, pattern: Pattern) -> Result<(Block, Modifier), Error> {
        match pattern {
            Pattern::Group { inner, keys, mut aggregates } => {
                let mut block = self.open_block(*inner)?;
                for (_, aggregate) in &mut aggregates {
                    if let Aggregate::Of { argument, .. } = aggregate {
                        let written = std::mem::replace(argument, Expression::Coalesce(Vec::new()));
                        *argument = match self.without_exists(written, &mut block)? {
                            plain if !variables_of(&plain).volatile => plain,
                            volatile => Expression::Variable(self.variable_for(volatile, &mut block)?),
                        };
                    }
                }
                Ok((block, Modifier::Group { keys, aggregates }))
            }
            Pattern::OrderBy { inner, keys } => {
                let mut block = self.open_block(*inner)?;
                let keys =
                    keys.into_iter().map(|key| Ok((self.variable_for(key.expression, &mut block)?, key.descending)));
                let keys = keys.collect::<Result<_, Error>>()?;
                Ok((block, Modifier::sort(keys, None)))
            }
            Pattern::Distinct(inner) => {
                let Pattern::Project { inner, variables } = *inner else { unreachable!("DISTINCT wraps a projection") };
                Ok((self.open_block(*inner)?, Modifier::Distinct(variables)))
            }
            Pattern::Slice { inner, offset, limit } => {
                Ok((self.open_block(*inner)?, Modifier::Slice { offset, limit }))
            }
            _ => unreachable!("`append` takes every other pattern"),
        }
    }
}
