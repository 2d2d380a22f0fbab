//! Translates the algebra into blocks, with ids in place of terms. It optimises nothing.
//!
//! A filter becomes an element for each of its conjuncts. An EXISTS becomes an element of its own, so that no
//! expression of a plan holds a pattern.

use hashbrown::HashMap;

use super::{Block, Item, LogicalPlan, Modifier, Output, PlanContext, Triple, minus};
use crate::base::with_stack;
use crate::model::{Term, Variable};
use crate::sparql::{Aggregate, Expression, Form, Function, OrderKey, Pattern, Slot, TriplePattern};
use crate::store::{Batch, Operand, TermId};

pub fn lower(pattern: Pattern, form: &Form, context: &mut PlanContext<'_>) -> LogicalPlan {
    let mut lowering = Lowering { context, in_exists: false };
    let mut block = lowering.block(pattern);
    let output = match form {
        Form::Select(variables) => Output::Rows(variables.clone()),
        Form::Ask => Output::Boolean,
        Form::Construct(template) => Output::Construct(lowering.template(template, &mut block)),
        Form::Describe(slots) => Output::Describe {
            resources: slots.iter().map(|slot| lowering.operand(slot)).collect(),
            graph: lowering.context.default_graph.clone(),
        },
    };
    LogicalPlan { block, output }
}

pub(super) struct Lowering<'l, 'a> {
    pub context: &'l mut PlanContext<'a>,
    in_exists: bool,
}

impl Lowering<'_, '_> {
    pub fn operand(&self, slot: &Slot) -> Operand {
        match slot {
            Slot::Variable(variable) => Operand::Variable(*variable),
            Slot::Constant(term) => Operand::Constant(self.context.id(term)),
        }
    }

    pub fn triple(&mut self, pattern: TriplePattern) -> Item {
        let predicate = match &pattern.predicate {
            Slot::Constant(term) if let Some(id) = self.context.store.sorted_predicate_id(term.into()) => {
                Operand::Constant(id)
            }
            slot => self.operand(slot),
        };
        let operands = [self.operand(&pattern.subject), predicate, self.operand(&pattern.object)];
        self.context.patterns.push(pattern);
        Item::Triple(Triple { operands, written: self.context.patterns.len() - 1 })
    }

    /// Each blank node of a template becomes a variable, which `block` binds to a new node in each solution.
    fn template(&self, template: &[TriplePattern], block: &mut Block) -> Vec<[Operand; 3]> {
        let mut blanks = HashMap::new();
        let mut operand = |slot: &Slot| match slot {
            Slot::Constant(term) if term.is_blank() => {
                Operand::Variable(*blanks.entry(term.clone()).or_insert_with(|| {
                    let variable = self.context.fresh();
                    block.push(Item::Bind(variable, Expression::Call(Function::BNode, Vec::new())));
                    variable
                }))
            }
            slot => self.operand(slot),
        };
        template.iter().map(|triple| [&triple.subject, &triple.predicate, &triple.object].map(&mut operand)).collect()
    }

    fn block(&mut self, pattern: Pattern) -> Block {
        let mut block = Block::default();
        self.append(pattern, &mut block);
        block
    }

    /// Adds the elements of a pattern. Unless the pattern is a plain join, the block must be empty.
    fn append(&mut self, pattern: Pattern, block: &mut Block) {
        with_stack(|| {
            let item = match pattern {
                Pattern::Triple(triple) => self.triple(triple),
                Pattern::Path { subject, path, object } => return self.path(subject, path, object, block),
                Pattern::Join(operands) => return operands.into_iter().for_each(|operand| self.join(operand, block)),
                // The variables that a subquery hides have numbers of their own, so nothing need be taken away.
                Pattern::Project { inner, .. } => return self.append(*inner, block),
                Pattern::Filter { inner, condition } => {
                    self.append(*inner, block);
                    return self.filter(condition, block);
                }
                Pattern::Union(branches) => Item::Union(branches.into_iter().map(|own| self.block(own)).collect()),
                Pattern::Optional { left, right, condition } => {
                    self.append(*left, block);
                    let (right, mut filters) = (self.block(*right), Block::default());
                    condition.into_iter().for_each(|condition| self.filter(condition, &mut filters));
                    Item::Optional(right, filters)
                }
                Pattern::Minus { mut left, mut right } if self.in_exists => {
                    let shared = minus::mark_shared(&mut left, &mut right, self.context);
                    self.append(*left, block);
                    Item::Minus { right: self.block(*right), shared }
                }
                Pattern::Minus { left, right } => {
                    self.append(*left, block);
                    let right = self.block(*right);
                    let always = block.properties.certain.meets(&right.properties.certain);
                    let shared = (!always).then(|| block.properties.possible.intersection(&right.properties.possible));
                    Item::Minus { right, shared }
                }
                Pattern::Extend { inner, variable, expression } => {
                    self.append(*inner, block);
                    Item::Bind(variable, self.without_exists(expression, block))
                }
                Pattern::Values { variables, rows } => Item::Values(self.values(&variables, &rows)),
                Pattern::Graph { name, inner } => Item::Graph(self.operand(&name), self.block(*inner)),
                Pattern::Group { inner, keys, aggregates } => self.group(*inner, keys, aggregates),
                Pattern::OrderBy { inner, keys } => {
                    let mut inner = self.block(*inner);
                    let key = |key: OrderKey| (self.variable_for(key.expression, &mut inner), key.descending);
                    let sort = Modifier::sort(keys.into_iter().map(key).collect());
                    Item::Modified(inner, sort)
                }
                Pattern::Distinct(inner) => {
                    let Pattern::Project { inner, variables } = *inner else {
                        unreachable!("DISTINCT wraps a projection")
                    };
                    Item::Modified(self.block(*inner), Modifier::Distinct(variables))
                }
                Pattern::Slice { inner, offset, limit } => {
                    Item::Modified(self.block(*inner), Modifier::Slice { offset, limit })
                }
            };
            block.push(item);
        })
    }

    /// An operand that reads variables keeps a block of its own, so that it does not see those bound before it.
    fn join(&mut self, operand: Pattern, block: &mut Block) {
        use Pattern::*;
        let may_read = matches!(operand, Extend { .. } | Filter { .. } | Minus { .. } | Optional { .. });
        if !may_read && !matches!(operand, Join(_) | Project { .. }) || block.elements.is_empty() {
            return self.append(operand, block);
        }
        match self.block(operand) {
            inner if inner.elements.iter().all(|element| element.item.is_join()) => block.extend(inner.elements),
            inner => block.push(Item::Nested(inner)),
        }
    }

    fn values(&self, variables: &[Variable], rows: &[Vec<Option<Term>>]) -> Batch {
        // Searching the dictionary is far slower than hashing, and a column often repeats its terms.
        let (mut batch, mut seen) = (Batch::new(rows.len()), HashMap::new());
        for (column, &variable) in variables.iter().enumerate() {
            let mut id = |term| *seen.entry(term).or_insert_with(|| self.context.id(term));
            batch.set(variable, rows.iter().map(|row| row[column].as_ref().map_or(TermId::UNBOUND, &mut id)).collect());
        }
        batch
    }

    fn group(&mut self, inner: Pattern, keys: Vec<Variable>, mut aggregates: Vec<(Variable, Aggregate)>) -> Item {
        let mut block = self.block(inner);
        for (_, aggregate) in &mut aggregates {
            if let Aggregate::Of { argument, .. } = aggregate {
                let written = std::mem::replace(argument, Expression::Coalesce(Vec::new()));
                *argument = match self.without_exists(written, &mut block) {
                    volatile if volatile.is_volatile() => Expression::Variable(self.variable_for(volatile, &mut block)),
                    plain => plain,
                };
            }
        }
        Item::Modified(block, Modifier::Group { keys, aggregates })
    }

    fn filter(&mut self, condition: Expression, block: &mut Block) {
        let mut conjuncts = vec![condition];
        while let Some(conjunct) = conjuncts.pop() {
            let item = match conjunct {
                Expression::And(parts) => {
                    conjuncts.extend(parts.into_iter().rev());
                    continue;
                }
                mut own @ Expression::Exists(_) => Item::Exists { inner: self.exists(&mut own), negated: false },
                Expression::Not(mut own) if matches!(*own, Expression::Exists(_)) => {
                    Item::Exists { inner: self.exists(&mut own), negated: true }
                }
                other => Item::Filter(self.without_exists(other, block), None),
            };
            block.push(item);
        }
    }

    /// Moves the pattern of an EXISTS out into a block.
    fn exists(&mut self, exists: &mut Expression) -> Block {
        let Expression::Exists(pattern) = exists else { unreachable!("the caller has matched an EXISTS") };
        let outside = std::mem::replace(&mut self.in_exists, true);
        let block = self.block(std::mem::replace(pattern, Pattern::Join(Vec::new())));
        self.in_exists = outside;
        block
    }

    /// Adds a mark join for each EXISTS of the expression, and puts the mark's variable in its place.
    fn without_exists(&mut self, mut whole: Expression, block: &mut Block) -> Expression {
        let mut pending = vec![&mut whole];
        while let Some(expression) = pending.pop() {
            if let Expression::Exists(_) = expression {
                let (inner, variable) = (self.exists(expression), self.context.fresh());
                block.push(Item::Mark(variable, inner));
                *expression = Expression::Variable(variable);
            }
            pending.extend(expression.operands_mut());
        }
        whole
    }

    /// A variable that holds the value of the expression.
    fn variable_for(&mut self, expression: Expression, block: &mut Block) -> Variable {
        let expression = self.without_exists(expression, block);
        block.column(expression, self.context)
    }
}

impl Block {
    /// A variable that holds the value of the expression: a new one that the block binds, unless it is a variable.
    pub fn column(&mut self, expression: Expression, context: &PlanContext<'_>) -> Variable {
        if let Expression::Variable(variable) = expression {
            return variable;
        }
        let variable = context.fresh();
        self.push(Item::Bind(variable, expression));
        variable
    }
}
