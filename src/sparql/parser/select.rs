//! The SELECT clause, aggregates and the solution modifiers, which wrap a pattern in this order: grouping, HAVING,
//! VALUES, the columns' expressions, ORDER BY, projection, DISTINCT, OFFSET and LIMIT.

use hashbrown::{HashMap, HashSet};

use super::pattern::{add_part, filtered, join};
use super::scope::{Mark, Name, without_repeats};
use super::{Parsed, Parser};
use crate::model::Variable;
use crate::sparql::Variables;
use crate::sparql::algebra::{Aggregate, AggregateFunction, Expression, OrderKey, Pattern};
use crate::sparql::rename::Rename;
use crate::sparql::token::{Token, TokenKind};

/// What the expressions of one query's SELECT, HAVING and ORDER BY have asked of its groups.
#[derive(Default)]
pub struct Aggregation {
    /// Whether such an expression is being read, and not the argument of an aggregate within it.
    allowed: bool,
    aggregates: Vec<(Variable, Aggregate)>,
    /// The variables that stand outside any aggregate.
    mentions: Vec<(Variable, Token)>,
}

/// The SELECT clause. A query of another form has the default, which selects nothing.
#[derive(Default)]
pub struct Projection {
    distinct: bool,
    star: Option<Token>,
    columns: Vec<Column>,
}

pub struct Column {
    variable: Variable,
    token: Token,
    expression: Option<Expression>,
    mentions: Vec<(Variable, Token)>,
}

impl Parser<'_> {
    pub(super) fn subquery(&mut self) -> Parsed<Pattern> {
        let outside = self.scope.enter_subquery();
        let projection = self.select_clause()?;
        let start = self.scope.mark();
        let pattern = self.where_clause()?;
        let (pattern, columns) = self.modifiers(pattern, start, projection)?;
        self.scope.leave_subquery(outside, &columns);
        Ok(pattern)
    }

    pub(super) fn select_clause(&mut self) -> Parsed<Projection> {
        self.expect("SELECT")?;
        let distinct = self.eat("DISTINCT");
        if !distinct {
            self.eat("REDUCED");
        }
        if self.eat("*") {
            return Ok(Projection { distinct, star: Some(self.previous), columns: Vec::new() });
        }
        let mut columns = Vec::new();
        self.aggregation.allowed = true;
        while self.at("(") || self.token.kind == TokenKind::Variable {
            let (expression, variable, token) = if self.at("(") {
                let (expression, variable, token) = self.bracketed("(", ")", Self::expression_as_variable)?;
                (Some(expression), variable, token)
            } else {
                let (value, name) = (self.parameter().cloned().map(Expression::Constant), &self.advance()[1..]);
                (value, self.scope.named(name), self.previous)
            };
            let mentions = std::mem::take(&mut self.aggregation.mentions);
            columns.push(Column { variable, token, expression, mentions });
        }
        self.aggregation.allowed = false;
        if self.at(",") {
            Err(self.invalid(self.token, "columns are separated by spaces, not commas"))
        } else if self.token.kind == TokenKind::Word && self.at_constraint() || self.at("AS") {
            Err(self.invalid(self.token, "a computed column goes in brackets with a name, as in `(COUNT(*) AS ?n)`"))
        } else if columns.is_empty() {
            Err(self.expected("`*` or the variables to select"))
        } else {
            Ok(Projection { distinct, star: None, columns })
        }
    }

    pub(super) fn where_clause(&mut self) -> Parsed<Pattern> {
        if self.eat("WHERE") || self.at("{") { self.group() } else { Err(self.expected("`WHERE {`")) }
    }

    /// A variable in an expression.
    pub(super) fn mentioned_variable(&mut self) -> Parsed<Variable> {
        let variable = self.variable()?;
        if self.aggregation.allowed {
            self.aggregation.mentions.push((variable, self.previous));
        }
        Ok(variable)
    }

    /// Puts in scope the variable after an `AS`.
    pub(super) fn bind_new(&mut self, start: Mark, variable: Variable, token: Token) -> Parsed<()> {
        if self.scope.is_bound_since(start, variable) {
            let message = format!("{} is already bound, so AS needs another name", token.text(self.text));
            return Err(self.invalid(token, message));
        }
        self.scope.bind(variable);
        Ok(())
    }

    /// Reads an aggregate, and returns the variable that will hold its value.
    pub(super) fn aggregate(&mut self) -> Parsed<Variable> {
        let name = self.word.to_ascii_uppercase();
        if !std::mem::take(&mut self.aggregation.allowed) {
            let message =
                format!("{name} is allowed only in SELECT, HAVING and ORDER BY, and not inside another aggregate");
            return Err(self.invalid(self.token, message));
        }
        self.advance();
        let aggregate = self.bracketed("(", ")", |parser| parser.aggregate_arguments(&name))?;
        self.aggregation.allowed = true;
        Ok(self.variable_for(aggregate))
    }

    fn aggregate_arguments(&mut self, name: &str) -> Parsed<Aggregate> {
        let distinct = self.eat("DISTINCT");
        if name == "COUNT" && self.eat("*") {
            return Ok(if distinct { Aggregate::CountDistinctRows(Vec::new()) } else { Aggregate::CountRows });
        }
        let argument = self.expression()?;
        let function = match name {
            "COUNT" => AggregateFunction::Count,
            "SUM" => AggregateFunction::Sum,
            "AVG" => AggregateFunction::Average,
            "MIN" => AggregateFunction::Min,
            "MAX" => AggregateFunction::Max,
            "SAMPLE" => AggregateFunction::Sample,
            _ if self.eat(";") => {
                self.expect("SEPARATOR")?;
                self.expect("=")?;
                AggregateFunction::GroupConcat { separator: self.string()?.into_owned() }
            }
            _ => AggregateFunction::GroupConcat { separator: " ".to_owned() },
        };
        Ok(Aggregate::Of { function, argument, distinct })
    }

    /// An aggregate that is written twice is computed once. Only the first few are searched, to keep parsing linear.
    fn variable_for(&mut self, aggregate: Aggregate) -> Variable {
        const SEARCHED: usize = 64;
        let mut searched = self.aggregation.aggregates.iter().take(SEARCHED);
        if let Some((variable, _)) = searched.find(|known| known.1 == aggregate) {
            return *variable;
        }
        let variable = self.scope.add(Name::Computed);
        self.aggregation.aggregates.push((variable, aggregate));
        variable
    }

    /// Reads what follows the pattern, whose variables were bound since `start`. Returns the whole, and its columns.
    pub(super) fn modifiers(
        &mut self,
        mut pattern: Pattern,
        start: Mark,
        Projection { distinct, star, columns }: Projection,
    ) -> Parsed<(Pattern, Vec<Variable>)> {
        let in_pattern = self.scope.bound_since(start);
        let mut keys = Vec::new();
        if self.eat("GROUP") {
            (pattern, keys) = self.group_keys(pattern, start)?;
        }
        self.aggregation.allowed = true;
        let mut having = if self.eat("HAVING") { self.constraints()? } else { Vec::new() };
        let computed = columns.iter().filter(|column| !having.is_empty() && column.expression.is_some());
        let computed: Variables = computed.map(|column| column.variable).collect();
        if let Some((_, token)) = self.aggregation.mentions.iter().find(|mention| computed.contains(mention.0)) {
            let name = token.text(self.text);
            self.remarks
                .push(format!("HAVING cannot see {name}, which SELECT names later; repeat its expression there"));
        }
        let mut order = if self.eat("ORDER") { self.order_keys()? } else { Vec::new() };
        let (offset, limit) = self.slice()?;

        let is_grouped = !keys.is_empty() || !self.aggregation.aggregates.is_empty();
        if let Some(token) = star.filter(|_| is_grouped) {
            return Err(self.invalid(token, "`*` cannot be selected from groups; list the keys and aggregates"));
        }
        if is_grouped {
            let samples = self.sample_ungrouped(start, &keys, &columns);
            if !samples.is_empty() {
                let rename = Rename(&|variable| samples.get(&variable).copied().unwrap_or(variable));
                rename.expressions(having.iter_mut().chain(order.iter_mut().map(|key| &mut key.expression)));
            }
            for (_, aggregate) in &mut self.aggregation.aggregates {
                if let Aggregate::CountDistinctRows(variables) = aggregate {
                    variables.clone_from(&in_pattern);
                }
            }
            pattern = self.grouped(pattern, start, keys, &columns);
        }
        self.aggregation = Aggregation::default();
        pattern = filtered(pattern, having);
        if self.eat("VALUES") {
            let mut parts = Vec::new();
            add_part(&mut parts, pattern);
            parts.push(self.values()?);
            pattern = join(parts);
        }
        let mut variables = if star.is_some() { self.scope.bound_since(start) } else { Vec::new() };
        let is_select = star.is_some() || !columns.is_empty();
        for column in columns {
            variables.push(column.variable);
            pattern = self.with_column(pattern, start, column, is_grouped)?;
        }
        let variables = without_repeats(variables);

        if !order.is_empty() {
            pattern = Pattern::OrderBy { inner: pattern.into(), keys: order };
        }
        if is_select {
            pattern = Pattern::Project { inner: pattern.into(), variables: variables.clone() };
        }
        if distinct {
            pattern = Pattern::Distinct(pattern.into());
        }
        if offset > 0 || limit.is_some() {
            pattern = Pattern::Slice { inner: pattern.into(), offset, limit };
        }
        Ok((pattern, variables))
    }

    /// In HAVING and ORDER BY, a variable that is neither a key nor a column stands for a SAMPLE of it.
    /// Returns the variable of each such sample.
    fn sample_ungrouped(&mut self, start: Mark, keys: &[Variable], columns: &[Column]) -> HashMap<Variable, Variable> {
        let mut seen: HashSet<Variable> =
            keys.iter().copied().chain(columns.iter().map(|column| column.variable)).collect();
        let mut samples = HashMap::new();
        for (variable, _) in std::mem::take(&mut self.aggregation.mentions) {
            if self.scope.is_bound_since(start, variable) && seen.insert(variable) {
                let (function, argument) = (AggregateFunction::Sample, Expression::Variable(variable));
                samples.insert(variable, self.variable_for(Aggregate::Of { function, argument, distinct: false }));
            }
        }
        samples
    }

    /// Groups the pattern. Only the keys stay in scope, so a column may take the name of any other variable.
    fn grouped(&mut self, inner: Pattern, start: Mark, keys: Vec<Variable>, columns: &[Column]) -> Pattern {
        let aggregates = std::mem::take(&mut self.aggregation.aggregates);
        let mut reused: Vec<Variable> = columns.iter().map(|column| column.variable).collect();
        reused.retain(|&variable| self.scope.is_bound_since(start, variable));
        self.scope.unbind_since(start);
        keys.iter().for_each(|&key| self.scope.pass_on(key));
        reused.retain(|&variable| !self.scope.is_bound_since(start, variable));

        let mut group = Pattern::Group { inner: inner.into(), keys, aggregates };
        if !reused.is_empty() {
            let inner: HashMap<_, _> =
                reused.into_iter().map(|variable| (variable, self.scope.namesake(variable))).collect();
            Rename(&|variable| inner.get(&variable).copied().unwrap_or(variable)).pattern(&mut group);
        }
        group
    }

    fn with_column(&mut self, inner: Pattern, start: Mark, column: Column, is_grouped: bool) -> Parsed<Pattern> {
        let Column { variable, token, expression, mut mentions } = column;
        if is_grouped {
            mentions.extend(expression.is_none().then_some((variable, token)));
            if let Some(&(_, token)) = mentions.iter().find(|mention| !self.scope.is_bound_since(start, mention.0)) {
                let name = token.text(self.text);
                let message =
                    format!("{name} is not grouped; add it to GROUP BY, or put it in an aggregate such as SAMPLE");
                return Err(self.invalid(token, message));
            }
        }
        // A parameter is bound already if it is a key, or a column of a subquery.
        let is_bound_parameter =
            self.parameters.contains_key(self.scope.name(variable)) && self.scope.is_bound_since(start, variable);
        let Some(expression) = expression.filter(|_| !is_bound_parameter) else { return Ok(inner) };
        self.bind_new(start, variable, token)?;
        self.add_level()?;
        Ok(Pattern::Extend { inner: inner.into(), variable, expression })
    }

    /// What follows GROUP. A key that is an expression extends the pattern.
    fn group_keys(&mut self, mut pattern: Pattern, start: Mark) -> Parsed<(Pattern, Vec<Variable>)> {
        self.expect("BY")?;
        let mut keys = Vec::new();
        while keys.is_empty() || self.at_key() {
            let (expression, name) = match self.word {
                "(" => self.bracketed("(", ")", |parser| {
                    let expression = parser.expression()?;
                    let name = if parser.eat("AS") { Some((parser.variable()?, parser.previous)) } else { None };
                    Ok((expression, name))
                })?,
                _ => (self.key()?, None),
            };
            let variable = match (&expression, name) {
                (&Expression::Variable(variable), name) if name.is_none_or(|name| name.0 == variable) => {
                    keys.push(variable);
                    continue;
                }
                (_, Some((variable, token))) => self.bind_new(start, variable, token).map(|()| variable)?,
                (_, None) => self.scope.add(Name::Computed),
            };
            self.add_level()?;
            keys.push(variable);
            pattern = Pattern::Extend { inner: pattern.into(), variable, expression };
        }
        Ok((pattern, without_repeats(keys)))
    }

    fn at_key(&self) -> bool {
        self.token.kind == TokenKind::Variable || self.at_constraint()
    }

    fn key(&mut self) -> Parsed<Expression> {
        match self.token.kind {
            _ if self.at_variable() => self.mentioned_variable().map(Expression::Variable),
            TokenKind::Variable => self.constant("").map(Expression::Constant),
            _ if self.at_constraint() => self.constraint(),
            _ => Err(self.expected("a variable or an expression in brackets")),
        }
    }

    fn constraints(&mut self) -> Parsed<Vec<Expression>> {
        let mut conditions = vec![self.constraint()?];
        while self.at_constraint() {
            conditions.push(self.constraint()?);
        }
        Ok(conditions)
    }

    /// What follows ORDER.
    fn order_keys(&mut self) -> Parsed<Vec<OrderKey>> {
        self.expect("BY")?;
        let mut keys = Vec::new();
        while keys.is_empty() || self.at_key() || self.at("ASC") || self.at("DESC") {
            let descending = self.eat("DESC");
            let has_direction = descending || self.eat("ASC");
            if has_direction && !self.at("(") {
                return Err(self.invalid(self.previous, "ASC and DESC go before the key, as in `DESC(?n)`"));
            }
            keys.push(OrderKey { expression: self.key()?, descending });
        }
        Ok(keys)
    }

    /// OFFSET and LIMIT, in either order.
    fn slice(&mut self) -> Parsed<(u64, Option<u64>)> {
        let early_offset = self.count_after("OFFSET")?;
        let limit = self.count_after("LIMIT")?;
        let offset = if early_offset.is_some() { early_offset } else { self.count_after("OFFSET")? };
        Ok((offset.unwrap_or(0), limit))
    }

    fn count_after(&mut self, keyword: &str) -> Parsed<Option<u64>> {
        if !self.eat(keyword) {
            return Ok(None);
        }
        let digits = self.parameter().map_or(self.word, |term| term.value());
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(self.expected("a whole number"));
        }
        self.advance();
        // No answer has more rows than this.
        Ok(Some(digits.parse().unwrap_or(u64::MAX)))
    }
}
