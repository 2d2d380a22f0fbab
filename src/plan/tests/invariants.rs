//! What every plan must keep to. The unit tests check it after each rule, so that a failure names the rule at fault.

use crate::base::with_stack;
use crate::plan::logical::{Block, Element, Item, Modifier, PlanContext, Properties};
use crate::plan::physical::{Index, Limit, Mode, Node, Operator, Plan, Right, Source, StepOperation, visit};
use crate::sparql::Variables;
use crate::sparql::algebra::Expression;

/// A rewrite must leave a sound block, whose solutions bind what they did before.
pub fn check_rewrite(before: &Properties, block: &Block, context: &PlanContext<'_>, rule: &str) {
    check_block(block, rule);
    let of_query = |variables: &Variables| Variables::from_iter(variables.iter().filter(|&own| !context.is_fresh(own)));
    let after = &block.properties;
    assert!(of_query(&before.certain).is_subset(&after.certain), "{rule} has lost a certain variable");
    assert!(of_query(&after.possible).is_subset(&before.possible), "{rule} binds a variable that was out of scope");
    assert!(before.volatile == after.volatile, "{rule} has added or removed a volatile call");
}

/// The properties that a block and its elements carry must be safe to rely on, if not exact.
pub fn check_block(block: &Block, rule: &str) {
    for element in &block.elements {
        element.item.blocks().for_each(|inner| with_stack(|| check_block(inner, rule)));
        assert!(covers(&element.properties, &Properties::of(&element.item)), "{rule} has left stale properties");
        match &element.item {
            Item::Filter(expression, _) | Item::Bind(_, expression) => {
                let has_exists = expression.subexpressions().any(|part| matches!(part, Expression::Exists(_)));
                assert!(!has_exists, "{rule} has left a pattern in an expression");
            }
            Item::Alias([original, _]) => {
                let binds = |own: &Element| !std::ptr::eq(own, element) && own.properties.certain.contains(*original);
                assert!(block.elements.iter().any(binds), "{rule} has left an alias of a variable that may be unbound");
            }
            _ => {}
        }
    }
    let (mut certain, mut nullable) = (Variables::default(), Variables::default());
    for element in &block.elements {
        nullable.add(&element.nullable(&certain));
        certain.add(&element.properties.certain);
    }
    assert!(nullable.is_subset(&block.nullable), "{rule} has hidden a nullable variable");
    assert!(
        covers(&block.properties, &Properties::of_all(&block.elements)),
        "{rule} has left a block stale properties"
    );
}

fn covers(carried: &Properties, derived: &Properties) -> bool {
    carried.certain.is_subset(&derived.certain)
        && derived.possible.is_subset(&carried.possible)
        && derived.mentioned.is_subset(&carried.mentioned)
        && derived.volatile == carried.volatile
}

/// `passes` switches the rules on one by one, so there the last rule that is on is the one at fault.
pub fn check_physical(plan: &Plan, optimizer: crate::Optimizer) {
    let last = optimizer.rules_on().last().map_or("no rule", |rule| rule.0);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check_nodes(plan)));
    assert!(outcome.is_ok(), "the physical plan is unsound with the rules up to {last}");
}

fn check_nodes(plan: &Plan) {
    let mut is_taken = vec![false; plan.nodes];
    visit(&plan.pipeline, &mut |node| {
        assert!(!std::mem::replace(&mut is_taken[node.id], true), "two nodes would share their state");
        assert!(node.estimated_rows.is_finite() && node.estimated_rows >= 0.0, "an estimate is no number of rows");
    });
    columns_after(&plan.pipeline, Variables::default());
}

/// The columns that the pipeline may give, after checking that each operator gets those that it cannot do without.
fn columns_after(pipeline: &[Node], mut columns: Variables) -> Variables {
    let after = |nodes: &[Node], columns: Variables| with_stack(|| columns_after(nodes, columns));
    for (at, node) in pipeline.iter().enumerate() {
        match &node.operator {
            Operator::Join(steps, _) => {
                for step in steps {
                    let [binds, reads] = step.operation.variables();
                    // An empty union has no columns, and gives no row that could lack one.
                    let has_input = !pipeline[..at]
                        .iter()
                        .any(|own| matches!(&own.operator, Operator::Union(all) if all.is_empty()));
                    assert!(
                        reads.without(&binds).is_subset(&columns) || !has_input,
                        "a step looks up a column that is gone"
                    );
                    assert!(step.keep.is_sorted(), "a step's columns are out of order");
                    assert!(!matches!(step.operation, StepOperation::Distinct(_)) || step.keep.len() <= 2);
                    columns = columns.union(&binds).intersection(&step.keep.iter().copied().collect());
                }
            }
            Operator::Closure { closure, .. } => {
                columns.extend([closure.subject, closure.object].iter().filter_map(|end| end.variable()))
            }
            Operator::Bind(variable, _) | Operator::Graphs { variable, .. } | Operator::Equal { to: variable, .. } => {
                columns.insert(*variable)
            }
            Operator::Union(branches) if !branches.is_empty() => {
                columns =
                    branches.iter().fold(Variables::default(), |all, own| all.union(&after(own, columns.clone())));
            }
            Operator::Apply { right, mode, keep } => {
                let theirs = match &**right {
                    Right::Materialized { source, columns: own, index } => {
                        if let Source::Pipeline(nodes) = source {
                            after(nodes, Variables::default());
                        }
                        if let Index::Range { key, .. } | Index::Text { key, .. } = index {
                            assert!(own.contains(*key), "an index lacks its key");
                        }
                        if let Index::Range { bounds, .. } = index {
                            assert!(bounds.iter().all(|own| !matches!(&own.limit, Limit::Sum(all) if all.is_empty())));
                        }
                        own.clone()
                    }
                    Right::Batchwise { passed, row, pipeline, .. } => {
                        let theirs = after(pipeline, columns.intersection(passed).with(*row));
                        assert!(theirs.contains(*row), "a right side loses the number of its row");
                        theirs
                    }
                    Right::EachRow { passed, pipeline } => after(pipeline, columns.intersection(passed)),
                };
                match mode {
                    Mode::Join | Mode::Optional => columns = columns.union(&theirs).intersection(keep),
                    Mode::Mark(variable) => columns = columns.intersection(keep).with(*variable),
                    Mode::Exists { .. } | Mode::Minus { .. } => columns = columns.intersection(keep),
                }
            }
            Operator::TopK(top) => {
                assert!(at == 0, "a top-k search does not start its pipeline");
                columns = after(&top.for_terms, after(&top.terms, Variables::default())).intersection(&top.columns);
                top.fallback.iter().for_each(|nodes| _ = after(nodes, Variables::default()));
            }
            Operator::Modifier(Modifier::Group { keys, aggregates }, _) => {
                columns = keys.iter().chain(aggregates.iter().map(|(variable, _)| variable)).copied().collect();
            }
            Operator::Modifier(Modifier::Distinct(_) | Modifier::Sort { .. }, kept) => {
                columns = columns.intersection(kept)
            }
            Operator::Modifier(..) | Operator::Filter(_) | Operator::Buffer | Operator::Union(_) => {}
        }
    }
    columns
}
