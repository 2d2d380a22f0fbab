//! Every optimisation, in the order in which it is tried. Each has a file here with its precondition and an example,
//! and a golden plan of the same name in `tests/plans`.

use super::bgp::{JoinStrategy, Planner};
use super::cost::{self, price};
use super::logical::{Block, Element, Item, JoinPredicate, MOST_COPIES, Modifier, Properties, Relation};
use super::optimizer::{Action, Agenda, Pipeline, Rule, Scope};
use super::physical::{Mode, Operator};
use super::query_graph::{Edge, Other, QueryGraph, has};
use super::requirements::{Duplicates, Requirements};
use crate::base::with_stack;
use crate::model::vocabulary::{XSD_BOOLEAN, XSD_INTEGER};
use crate::model::{TermRef, Variable};
use crate::sparql::Variables;
use crate::sparql::algebra::{Aggregate, AggregateFunction, Comparison, Expression, Function};
use crate::store::batch::Operand;
use crate::store::{End, TermId};

macro_rules! rules {
    ($($name:ident,)*) => {
        $(mod $name;)*
        pub static RULES: &[(&str, &Rule)] = &[$((stringify!($name), &$name::RULE)),*];
    };
}

rules! {
    // Rewrites of the logical plan.
    predicate_simplification,
    outer_join_simplification,
    distinct_elimination,
    group_flattening,
    bind_inlining,
    filter_before_volatile,
    bind_to_join,
    implied_predicates,
    or_to_union,
    in_list_to_join,
    range_scan,
    filter_pushdown,
    ordered_groups,
    limit_pushdown,
    random_sample,
    count_star,
    aggregate_splitting,
    optional_count,
    count_from_statistics,
    template_splitting,
    // Strategies that leave work out.
    empty_join,
    projection_pushdown,
    // Strategies that order the elements of a block.
    semi_join_search,
    equi_join,
    join_ordering,
    early_selection,
    path_source_selection,
    union_distribution,
    join_splitting,
    band_join,
    // Strategies that pick an element's operator.
    constant_propagation,
    path_existence,
    materialization,
    multi_source_path,
    sideways_information_passing,
    correlated_subquery,
    top_k,
    iterative_widening,
    // Strategies within one join.
    late_leaves,
    count_pushdown,
    semi_join_reduction,
    early_distinct,
}
