//! Every optimisation, in the order in which it is tried. Each has a file here with its precondition and an example,
//! and a golden plan of the same name in `tests/plans`.

use super::bgp::{JoinStrategy, Planner};
use super::cost::{self, price};
use super::logical::{Block, Element, Item, JoinPredicate, MOST_COPIES, Modifier, Properties, Relation};
use super::optimizer::{Agenda, Pipeline, Rule, Scope};
use super::physical::{Mode, Operator};
use super::query_graph::{Edge, Other, QueryGraph, has};
use super::requirements::{Duplicates, Requirements};
use crate::base::with_stack;
use crate::model::{TermRef, Variable, XSD_BOOLEAN, XSD_INTEGER};
use crate::sparql::{Aggregate, AggregateFunction, Comparison, Expression, Function, Variables};
use crate::store::{End, Operand, TermId};

macro_rules! rules {
    ($($name:ident: $does:literal,)*) => {
        $(mod $name;)*
        /// The name of each, what it does, and the rule.
        pub static RULES: &[(&str, &str, &Rule)] = &[$((stringify!($name), $does, &$name::RULE)),*];
    };
}

rules! {
    // Rewrites of the logical plan.
    predicate_simplification: "Splits a filter into its plainest conjuncts",
    outer_join_simplification: "Turns an OPTIONAL that a filter decides into a join or an anti-join",
    distinct_elimination: "Removes a DISTINCT that can find no duplicate",
    group_flattening: "Merges a nested group into the one around it",
    bind_inlining: "Puts the expression of a BIND into the filters that read its variable",
    filter_before_volatile: "Drops rows before a volatile function is called for them",
    bind_to_join: "Turns a BIND of a constant or of a variable into a join",
    implied_predicates: "Adds the list of terms that an OR of ANDs implies for a variable",
    or_to_union: "Turns an OR over different variables into a union, with a branch for each operand",
    in_list_to_join: "Turns a filter that lists a variable's terms into a join with that list",
    range_scan: "Limits a variable to the ids that a range or prefix filter can let through",
    filter_pushdown: "Moves FILTER, EXISTS and MINUS into unions, subqueries and groups",
    ordered_groups: "Takes the groups for a LIMIT in the order of their keys",
    limit_pushdown: "Has ORDER BY keep only the rows that LIMIT can reach",
    random_sample: "Samples the rows of ORDER BY RAND() with LIMIT before it numbers them",
    count_star: "Turns a count that takes in every row into COUNT(*)",
    aggregate_splitting: "Computes aggregates of different variables apart",
    optional_count: "Counts the matches of an OPTIONAL without listing them",
    count_from_statistics: "Reads the number of all distinct subjects or objects from the store",
    template_splitting: "Solves a CONSTRUCT apart for template triples of different variables",
    // Strategies that leave work out.
    empty_join: "Leaves out the subqueries of a join that is known to be empty",
    projection_pushdown: "Leaves out the work whose result nothing reads",
    // Strategies that order the elements of a block.
    join_ordering: "Orders the elements of a block greedily, by their estimated cardinality",
    early_selection: "Runs FILTER, EXISTS and MINUS between the steps of a join",
    semi_join_search: "Runs the rest of a block as a semi-join once the rows are complete",
    equi_join: "Joins the two sides of an equality filter by a look-up or by hashing",
    path_source_selection: "Filters the terms at one end of a path before it searches from them",
    union_distribution: "Copies a join into the branches of a union that bind different variables of it",
    join_splitting: "Runs one pattern ahead of its join, to drop rows before they multiply",
    band_join: "Joins by an inequality or a shared text, through an index",
    // Strategies that pick an element's operator.
    constant_propagation: "Plans with the term of a variable that has only one",
    path_existence: "Stops a path after its first round if nothing reads its far end",
    materialization: "Computes once, and joins by hashing, what would be the same for each row",
    multi_source_path: "Searches a path from all its starts at once",
    sideways_information_passing: "Passes the bindings so far into a nested group or an OPTIONAL",
    correlated_subquery: "Runs a subquery for each outer row, if those are few",
    top_k: "Solves a pattern under ORDER BY and LIMIT only for the first terms of its keys",
    iterative_widening: "Has a semi-join try a few matches of each row before it tries all",
    // Strategies within one join.
    late_leaves: "Leaves the leaves of the query graph out of the search for a join order",
    count_pushdown: "Counts the terms of variables that nothing reads, without listing them",
    semi_join_reduction: "Narrows the masks of early steps by what later steps demand",
    early_distinct: "Drops duplicate rows between the steps of a join",
}
