//! What is known of an element's solutions without looking at the data.

use super::{Element, Item, Modifier};
use crate::model::Variable;
use crate::sparql::{Aggregate, Expression, Variables};

#[derive(Clone, Default)]
pub struct Properties {
    /// The variables that every solution binds.
    pub certain: Variables,
    /// The variables that some solution may bind.
    pub possible: Variables,
    /// The variables that are bound or read anywhere inside.
    pub mentioned: Variables,
    /// Whether it calls a function, such as RAND, that gives a new result each time.
    pub volatile: bool,
}

impl Properties {
    pub fn of(item: &Item) -> Self {
        let inner = || item.blocks().fold(Self::default(), |all, block| all.and(&block.properties));
        let maybe = |variable| Self::binding([variable]).uncertain();
        match item {
            Item::Triple(triple) => Self::binding(triple.operands.iter().filter_map(|operand| operand.variable())),
            Item::Closure(path) => Self::binding([path.subject, path.object].iter().filter_map(|end| end.variable())),
            Item::Values(rows) => {
                let full = rows.columns().filter(|(_, ids)| ids.iter().all(|id| id.is_bound()));
                let all = Self::binding(rows.columns().map(|(variable, _)| variable));
                Self { certain: full.map(|(variable, _)| variable).collect(), ..all }
            }
            Item::Nested(_) => inner(),
            Item::Union(branches) => {
                let certain = branches.iter().map(|branch| branch.properties.certain.clone());
                Self { certain: certain.reduce(|a, b| a.intersection(&b)).unwrap_or_default(), ..inner() }
            }
            Item::Graph(name, _) => inner().and(&Self::binding(name.variable())),
            Item::Modified(_, modifier) => inner().modified(modifier),
            Item::Alias(variables) => Self::binding(*variables),
            Item::Optional(..) => inner().uncertain(),
            Item::Minus { .. } | Item::Exists { .. } => inner().only_read(),
            Item::Mark(variable, _) => inner().only_read().and(&maybe(*variable)),
            Item::Filter(condition, _) => Self::reading(condition),
            Item::Bind(variable, expression) => Self::reading(expression).and(&maybe(*variable)),
        }
    }

    /// Those of the join of these elements.
    pub fn of_all<'e>(elements: impl IntoIterator<Item = &'e Element>) -> Self {
        elements.into_iter().fold(Self::default(), |all, element| all.and(&element.properties))
    }

    /// The variables that chains of these elements connect to the given ones.
    pub fn connected(elements: &[Element], mut reached: Variables) -> Variables {
        let grows = |own: &Variables, reached: &Variables| own.meets(reached) && !own.is_subset(reached);
        while let Some(next) = elements.iter().find(|own| grows(&own.properties.certain, &reached)) {
            reached.add(&next.properties.certain);
        }
        reached
    }

    pub fn add(&mut self, other: &Self) {
        self.certain.add(&other.certain);
        self.possible.add(&other.possible);
        self.mentioned.add(&other.mentioned);
        self.volatile |= other.volatile;
    }

    fn and(mut self, other: &Self) -> Self {
        self.add(other);
        self
    }

    fn binding(variables: impl IntoIterator<Item = Variable>) -> Self {
        let certain = Variables::from_iter(variables);
        Self { possible: certain.clone(), mentioned: certain.clone(), certain, volatile: false }
    }

    fn reading(expression: &Expression) -> Self {
        Self { mentioned: expression.variables(), volatile: expression.is_volatile(), ..Self::default() }
    }

    fn uncertain(self) -> Self {
        Self { certain: Variables::default(), ..self }
    }

    fn only_read(self) -> Self {
        Self { possible: Variables::default(), ..self.uncertain() }
    }

    fn modified(mut self, modifier: &Modifier) -> Self {
        self.mentioned.add(&modifier.reads());
        if let Modifier::Group { keys: kept, .. } | Modifier::Distinct(kept) = modifier {
            let kept = kept.iter().copied().collect();
            (self.certain, self.possible) = (self.certain.intersection(&kept), self.possible.intersection(&kept));
        }
        if let Modifier::Group { aggregates, .. } = modifier {
            self.add(&Self::binding(aggregates.iter().map(|(variable, _)| *variable)).uncertain());
        }
        self
    }
}

impl Modifier {
    pub fn sort(keys: Vec<(Variable, bool)>) -> Self {
        Self::Sort { keys, top: None, top_distinct: None }
    }

    /// Whether a selection on a column that it keeps gives the same result before it as after it.
    pub fn commutes_with_selection(&self) -> bool {
        match self {
            Self::Group { .. } | Self::Distinct(_) => true,
            Self::Sort { top, top_distinct, .. } => top.is_none() && top_distinct.is_none(),
            Self::Slice { .. } | Self::Sample(_) => false,
        }
    }

    pub fn reads(&self) -> Variables {
        match self {
            Self::Group { keys, aggregates } => {
                aggregates.iter().fold(keys.iter().copied().collect(), |read, (_, own)| own.variables().union(&read))
            }
            Self::Sort { keys, .. } => keys.iter().map(|(variable, _)| *variable).collect(),
            Self::Distinct(variables) => variables.iter().copied().collect(),
            Self::Slice { .. } | Self::Sample(_) => Variables::default(),
        }
    }
}

impl Aggregate {
    /// The variables that it reads.
    pub fn variables(&self) -> Variables {
        match self {
            Self::CountRows => Variables::default(),
            Self::CountDistinctRows(variables) => variables.iter().copied().collect(),
            Self::Of { argument, .. } => argument.variables(),
        }
    }
}
