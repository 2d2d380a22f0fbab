//! Example: in `:x :p ?b OPTIONAL { ?b :q ?c }`, the OPTIONAL looks up only the `?b` that the rows hold, and does not
//! compute all of `?b :q ?c`.
//!
//! Precondition: the inner block is not volatile. A variable that is nullable in it is not passed.

use super::*;

pub static RULE: Rule = Rule::Implement(|next, pipeline, required| {
    let hidden = |block: &Block| pipeline.bindings.hidden_from(block, required);
    let shares = |block: &Block| block.properties.mentioned.without(&hidden(block)).meets(&pipeline.bindings.possible);
    match &mut next.elements[0].item {
        Item::Nested(block) if !block.properties.volatile && (hidden(block).is_empty() || shares(block)) => {
            pipeline.correlated_join(std::mem::take(block), required);
            return true;
        }
        // The condition sees the rows, so the right side does too once it is a part of the condition.
        Item::Optional(right, condition) if !right.properties.volatile && hidden(right).is_empty() => {
            right.extend(std::mem::take(condition).elements);
            std::mem::swap(right, condition);
        }
        _ => {}
    }
    false
});
