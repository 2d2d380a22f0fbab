//! Writes random queries and datasets over a few shared names, so that patterns meet and match often.
//!
//! Each query has just one right answer: LIMIT follows a total order, and EXISTS holds nothing for which the
//! standard's substitution is ill-defined (a subquery that groups or slices).

const VARIABLES: [&str; 4] = ["?a", "?b", "?c", "?d"];
/// `:a` is also a graph's name, and `:p` a predicate.
const NODES: [&str; 7] = [":a", ":b", ":c", ":a", ":b", ":d", ":p"];
const PREDICATES: [&str; 5] = [":p", ":q", ":p", ":q", ":r"];
const GRAPHS: [&str; 3] = [":g", ":h", ":a"];
/// Terms that are equal but not the same, that no order holds, or that lie at the edge of a range of ids.
#[rustfmt::skip]
const AWKWARD: [&str; 36] = [
    "01", "+1", "1.0", "1e0", "'1'^^xsd:int", "'1'^^xsd:float", "-0.0", "-0e0", "0.1", "0.1e0", "'0.1'^^xsd:float", "-1",
    "9007199254740993", "9007199254740992e0", "'NaN'^^xsd:double", "'-INF'^^xsd:double", "'x'^^xsd:integer",
    "'300'^^xsd:byte", "true", "'1'^^xsd:boolean", "false", "'1'", "'x'@en", "'xy'@en-gb", "'X'", "'é'", "'x'^^:type",
    "'http://example.org/a'", "'2020-01-01T00:00:00Z'^^xsd:dateTime", "'2020-01-01T01:00:00+01:00'^^xsd:dateTime",
    "'2020-01-01T05:00:00'^^xsd:dateTime", "'2021-01-01T00:00:00'^^xsd:dateTime", "'2020-01-01'^^xsd:date",
    "'2020-01-01Z'^^xsd:date", "'2020'^^xsd:gYear", "'PT1H'^^xsd:dayTimeDuration",
];

/// The first `count` seeds, or those that `GSMAT_SEEDS=from..to` names.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("GSMAT_SEEDS") else { return 0..count };
    let (from, to) = range.split_once("..").expect("GSMAT_SEEDS is from..to");
    from.parse().unwrap()..to.parse().unwrap()
}

pub struct Generator {
    random: fastrand::Rng,
    /// Whether literals of several types occur. The standard does not order those, so they are sorted as text.
    mixed: bool,
    /// Whether the terms of `AWKWARD` occur, and more functions. Only the engine itself can evaluate those.
    awkward: bool,
    /// The variables made for AS so far.
    named: usize,
    /// The variables of the triples so far.
    used: Vec<String>,
    in_exists: bool,
    pub has_minus_in_exists: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            mixed: random.u8(..3) == 0,
            awkward: false,
            random,
            named: 0,
            used: Vec::new(),
            in_exists: false,
            has_minus_in_exists: false,
        }
    }

    pub fn awkward(seed: u64) -> Self {
        Self { mixed: false, awkward: true, ..Self::new(seed) }
    }

    /// TriG.
    pub fn data(&mut self) -> String {
        let mut trig = self.some(if self.awkward { 20..70 } else { 10..26 }, " ", Self::ground_triple);
        for graph in GRAPHS {
            trig += &format!(" {graph} {{ {} }}", self.some(0..7, " ", Self::ground_triple));
        }
        trig
    }

    pub fn ground_triple(&mut self) -> String {
        format!("{} {} {} .", self.pick(&NODES), self.pick(&PREDICATES), self.constant())
    }

    pub fn query(&mut self) -> String {
        if self.one_in(10) {
            return self.scopes_for_partial_rows();
        }
        let depth = self.random.usize(1..4);
        let from =
            if self.one_in(12) { self.pick(&["FROM :g", "FROM :g FROM :h FROM NAMED :a FROM NAMED :g"]) } else { "" };
        match self.random.u8(..12) {
            0 => format!("ASK {from} {}", self.group(depth)),
            1 => format!("CONSTRUCT {{ ?a :p ?b . ?c ?d :a }} {from} {}", self.group(depth)),
            _ => self.select(depth, from),
        }
    }

    /// A small join under one test of many parts, for the rewrites that take a test apart.
    pub fn tested_join(&mut self) -> String {
        let pattern = self.pick(&[
            "?a :p ?b ; :q ?c",
            "?a :p ?b . ?d :q ?c",
            "?a :p ?b OPTIONAL { ?a :r ?c }",
            "?a :p ?b { ?a :q ?c } UNION { ?a :r ?d }",
            "?a :p ?b ; :q ?d BIND(COALESCE(?d + 1, ?d) AS ?c)",
            "?a :p ?b { SELECT DISTINCT ?c { ?d :q ?c } }",
        ]);
        let body = match (self.logic(3), self.random.u8(..6)) {
            (test, 0) => format!("{pattern} FILTER EXISTS {{ ?a :q ?d FILTER({test}) }}"),
            (test, 1) => format!("?a :p ?b OPTIONAL {{ {pattern} FILTER({test}) }}"),
            (test, 2) => format!("{pattern} BIND({test} AS ?t) FILTER({})", self.pick(&["?t", "!?t", "!BOUND(?t)"])),
            (test, _) => format!("{pattern} FILTER({test})"),
        };
        format!("SELECT {} {{ {body} }}", self.pick(&["*", "*", "DISTINCT ?b", "(COUNT(*) AS ?n)"]))
    }

    fn logic(&mut self, depth: usize) -> String {
        let variable = self.pick(&["?a", "?b", "?b", "?c", "?c"]);
        let shape = match self.random.u8(..if depth == 0 { 5 } else { 16 }) {
            0 | 1 => return self.awkward_condition(variable),
            2 => return variable.to_owned(),
            3 => return format!("?b {} ?c", self.pick(&["=", "!=", "<", ">="])),
            4 => {
                let tests = ["BOUND(?c)", "sameTerm(?b, ?c)", "?b IN (?c, 1)", "STR(?b) = STR(?c)", "CONTAINS(?b, ?c)"];
                return self.pick(&tests).to_owned();
            }
            5..10 => "(@ || @)",
            10 | 11 => "(@ && @)",
            12 | 13 => "!(@)",
            _ => self.pick(&["COALESCE(@, false)", "COALESCE(@, @)", "IF(@, @, false)", "IF(@, @, @)", "((@) = true)"]),
        };
        let mut pieces = shape.split('@');
        let start = pieces.next().unwrap().to_owned();
        pieces.fold(start, |text, piece| text + &self.logic(depth - 1) + piece)
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    pub fn some(
        &mut self,
        count: std::ops::Range<usize>,
        separator: &str,
        item: impl Fn(&mut Self) -> String,
    ) -> String {
        (0..self.random.usize(count)).map(|_| item(self)).collect::<Vec<_>>().join(separator)
    }

    fn variable(&mut self) -> String {
        if self.named > 0 && self.one_in(6) {
            format!("?v{}", self.random.usize(..self.named))
        } else {
            self.pick(&VARIABLES).to_owned()
        }
    }

    fn new_variable(&mut self) -> String {
        self.named += 1;
        format!("?v{}", self.named - 1)
    }

    fn constant(&mut self) -> String {
        match self.random.u8(..9) {
            1..5 if self.awkward => self.pick(&AWKWARD).to_owned(),
            0 if self.mixed || self.awkward => self.pick(&["'x'", "'xy'", "''"]).to_owned(),
            0..3 => self.random.u8(..4).to_string(),
            _ => self.pick(&NODES).to_owned(),
        }
    }

    /// Now and then one that the data lacks.
    fn query_constant(&mut self) -> String {
        if self.one_in(12) { self.pick(&[":absent", "9", ":g"]).to_owned() } else { self.constant() }
    }

    fn slot(&mut self) -> String {
        match self.random.u8(..16) {
            0 => "[]".to_owned(),
            1 => self.query_constant(),
            2 => self.pick(&NODES).to_owned(),
            _ => {
                let variable = self.variable();
                self.used.push(variable.clone());
                variable
            }
        }
    }

    /// Mostly one that is likely to be bound here.
    fn operand(&mut self) -> String {
        let recent = self.used[self.used.len().saturating_sub(3)..].to_vec();
        if recent.is_empty() || self.one_in(4) { self.variable() } else { self.pick(&recent) }
    }

    /// Which bindings an inner scope sees is hardest to get right where only some of the outer rows have them.
    fn scopes_for_partial_rows(&mut self) -> String {
        let rows =
            self.some(2..4, " ", |this| format!("(UNDEF {}) ({} UNDEF)", this.query_constant(), this.query_constant()));
        let outer = self.pick(&["FILTER EXISTS", "FILTER EXISTS", "OPTIONAL", "MINUS", "GRAPH ?g", ""]);
        self.in_exists = outer.ends_with("EXISTS");
        let (first, scope) = (self.triples(), self.pick(&["", "OPTIONAL", "GRAPH ?g"]));
        let (scoped, condition) = (self.element(1), self.condition(1));
        let inner = format!("{first} {scope} {{ {scoped} FILTER({condition}) }} {}", self.element(2));
        format!("SELECT * {{ VALUES (?a ?b) {{ {rows} }} {outer} {{ {inner} }} }}")
    }

    fn select(&mut self, depth: usize, from: &str) -> String {
        let mut pattern = self.group(depth);
        let mut columns: Vec<String> = (0..self.random.usize(1..4)).map(|_| self.operand()).collect();
        columns.sort();
        columns.dedup();
        let mut projection = columns.join(" ");
        match self.random.u8(..7) {
            0 | 1 => return format!("SELECT {} * {from} {pattern}", self.pick(&["", "", "DISTINCT"])),
            _ if self.in_exists && !self.awkward => return format!("SELECT {projection} {pattern}"),
            2 | 3 => {
                columns.truncate(self.random.usize(..3));
                projection = columns.join(" ");
                if !columns.is_empty() {
                    pattern += &format!(" GROUP BY {projection}");
                }
                if self.one_in(5) {
                    pattern += " HAVING(COUNT(*) > 1)";
                } else if let (Some(key), true) = (columns.first(), self.one_in(4)) {
                    pattern += &format!(" HAVING({key} != {})", self.query_constant());
                }
                for aggregate in (0..self.random.usize(1..3)).map(|_| self.aggregate()).collect::<Vec<_>>() {
                    columns.push(self.new_variable());
                    projection += &format!(" ({aggregate} AS {})", columns[columns.len() - 1]);
                }
            }
            _ => {}
        }
        if self.one_in(3) {
            let keys =
                columns.iter().map(|column| format!("{}({})", self.pick(&["ASC", "DESC"]), self.sortable(column)));
            pattern += &format!(" ORDER BY {}", keys.collect::<Vec<_>>().join(" "));
            pattern += self.pick(&["", " LIMIT 1", " LIMIT 3", " OFFSET 1", " LIMIT 2 OFFSET 2"]);
        }
        format!("SELECT {} {projection} {from} {pattern}", self.pick(&["", "", "DISTINCT"]))
    }

    fn sortable(&self, value: &str) -> String {
        if self.mixed { format!("STR({value})") } else { value.to_owned() }
    }

    fn aggregate(&mut self) -> String {
        let (distinct, variable) = (self.pick(&["", "", "DISTINCT "]), self.operand());
        match self.random.u8(..7) {
            0 | 1 => format!("COUNT({distinct}*)"),
            2 | 3 => format!("COUNT({distinct}{variable})"),
            4 => format!("SUM({distinct}COALESCE({variable} + 0, 1))"),
            _ => format!("{}({})", self.pick(&["MIN", "MAX"]), self.sortable(&format!("COALESCE({variable}, 0)"))),
        }
    }

    pub fn group(&mut self, depth: usize) -> String {
        let first = if self.one_in(4) { self.element(depth) } else { self.triples() };
        format!("{{ {first} {} }}", self.some(0..depth.min(2) + 2, " ", |generator| generator.element(depth)))
    }

    fn triples(&mut self) -> String {
        if self.one_in(4) { self.some(2..5, " ", Self::triple) } else { self.triple() }
    }

    fn triple(&mut self) -> String {
        let verb = match self.random.u8(..8) {
            0 => self.variable(),
            1 => self.path(2),
            _ => self.pick(&PREDICATES).to_owned(),
        };
        format!("{} {verb} {} .", self.slot(), self.slot())
    }

    fn element(&mut self, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        if self.one_in(12) {
            return self.compared_pattern();
        }
        if self.one_in(16) {
            return self.tested_bind();
        }
        match self.random.u8(..if depth == 0 { 7 } else { 18 }) {
            3 | 4 => format!("FILTER({})", self.condition(depth + 1)),
            5 => format!("BIND({} AS {})", self.value(depth.min(1) + 1), self.new_variable()),
            6 => self.values(),
            7..10 => format!("OPTIONAL {}", self.group(inner)),
            10 | 11 => self.some(2..4, " UNION ", |generator| generator.group(inner)),
            12 => {
                self.has_minus_in_exists |= self.in_exists;
                format!("MINUS {}", self.group(inner))
            }
            13 => format!("GRAPH {} {}", self.pick(&["?g", "?g", "?a", ":g", ":h", ":absent"]), self.group(inner)),
            14 => format!("{{ {} }}", self.select(inner, "")),
            15 => self.group(inner),
            16 => format!("FILTER {}", self.exists(inner)),
            _ => self.triple(),
        }
    }

    fn tested_bind(&mut self) -> String {
        let (a, b, name) = (self.operand(), self.operand(), self.new_variable());
        let test = self.pick(&["@ < 2", "@ = 0", "!BOUND(@)", "COALESCE(@, 1) = 1", "@ != :a"]).replace('@', &name);
        let value = self.pick(&["$ - #", "COALESCE($, #)", "IF($ = #, 0, 3)", "$"]).replace('$', &a).replace('#', &b);
        format!("BIND({value} AS {name}) FILTER({test})")
    }

    /// A pattern that nothing but a filter links to those before it.
    fn compared_pattern(&mut self) -> String {
        let (own, subject, mut theirs) = (self.operand(), self.new_variable(), self.new_variable());
        let mut pattern = format!("{subject} {} {theirs} .", self.pick(&PREDICATES));
        if self.one_in(4) {
            let computed = self.new_variable();
            pattern += &format!(" BIND({theirs} {} AS {computed})", self.pick(&["+ 1", "* 1"]));
            theirs = computed;
        }
        let sides = ["@ # $", "$ # @", "@ + 1 # $", "@ - $ # 1", "1 - @ # $", "(@ # $ || COALESCE(@) = $)"];
        let condition = if self.one_in(4) {
            let function = self.pick(&["STRSTARTS", "STRENDS", "CONTAINS"]);
            function.to_owned() + self.pick(&["(STR(@), STR($))", "(STR($), STR(@))"])
        } else {
            self.pick(&sides).replace('#', self.pick(&["<", "<=", ">", ">=", "="]))
        };
        format!("{pattern} FILTER({})", condition.replace('@', &theirs).replace('$', &own))
    }

    fn values(&mut self) -> String {
        let (header, width) =
            if self.random.bool() { (self.variable(), 1) } else { (self.pick(&["?a ?b", "?c ?a"]).to_owned(), 2) };
        let cell =
            |generator: &mut Self| if generator.one_in(5) { "UNDEF".to_owned() } else { generator.query_constant() };
        let count = if self.one_in(10) { 0..1 } else { 1..5 };
        let rows = self.some(count, " ", |generator| format!("({})", generator.some(width..width + 1, " ", cell)));
        format!("VALUES ({header}) {{ {rows} }}")
    }

    fn path(&mut self, depth: usize) -> String {
        let Some(inner) = depth.checked_sub(1) else { return self.pick(&PREDICATES).to_owned() };
        match self.random.u8(..9) {
            0 => format!("(^{})", self.path(inner)),
            1 => format!("({}/{})", self.path(inner), self.path(inner)),
            2 => format!("({}|{})", self.path(inner), self.path(inner)),
            3..6 => format!("({}{})", self.path(inner), self.pick(&["*", "+", "?"])),
            6 => self.pick(&["(!:p)", "(!(:p|:r))", "(!^:q)", "(!(:q|^:p))"]).to_owned(),
            _ => self.path(inner),
        }
    }

    fn exists(&mut self, depth: usize) -> String {
        let outer = std::mem::replace(&mut self.in_exists, true);
        let exists = format!("{} {}", self.pick(&["EXISTS", "NOT EXISTS"]), self.group(depth));
        self.in_exists = outer;
        exists
    }

    fn condition(&mut self, depth: usize) -> String {
        let (inner, variable) = (depth.saturating_sub(1), self.operand());
        if self.awkward && self.random.bool() {
            return self.awkward_condition(&variable);
        }
        match self.random.u8(..if depth == 0 { 9 } else { 14 }) {
            0 | 1 => format!("{variable} {} {}", self.pick(&["=", "!=", "!="]), self.value(inner)),
            2 => format!("{variable} {} {}", self.pick(&["<", "<=", ">", ">="]), self.random.u8(..4)),
            3 => format!("{} {} {variable}", self.value(inner), self.pick(&["<", ">", "="])),
            4 => format!("{}BOUND({variable})", self.pick(&["", "!"])),
            5 => format!("{}({variable})", self.pick(&["isIRI", "isLITERAL"])),
            6 => format!("sameTerm({variable}, {})", self.value(inner)),
            7 => {
                let members = self.some(1..4, ", ", |this| this.value(0));
                format!("{variable} {} ({members})", self.pick(&["IN", "NOT IN"]))
            }
            8 => format!("STRSTARTS(STR({variable}), {})", self.pick(&["'x'", "'1'", "'http://example.org/a'"])),
            9 if self.random.bool() => {
                let (other, pair) = (self.operand(), |this: &mut Self| [0, 1].map(|_| this.query_constant()));
                let ([a, b], [c, d]) = (pair(self), pair(self));
                format!("({variable} = {a} && {other} = {b} || {other} != {c} && {variable} = {d})")
            }
            9 => format!("!({})", self.condition(inner)),
            10 if depth > 1 => self.exists(depth - 2),
            _ => format!("({} {} {})", self.condition(inner), self.pick(&["||", "||", "&&"]), self.condition(inner)),
        }
    }

    /// Conditions that a planner may turn into constants or ranges of ids.
    fn awkward_condition(&mut self, variable: &str) -> String {
        let (operator, term) = (self.pick(&["=", "!=", "<", "<=", ">", ">="]), self.pick(&AWKWARD));
        let text = self.pick(&["'x'", "''", "'1'", "'x'@en", "'http://example.org/a'"]);
        let operand = if self.random.bool() { format!("STR({variable})") } else { variable.to_owned() };
        match self.random.u8(..10) {
            0..3 => format!("{variable} {operator} {term}"),
            3 => format!("{term} {operator} {variable}"),
            4 => format!("({variable} >= {term} && {variable} {operator} {})", self.pick(&AWKWARD)),
            5 => format!("({variable} = {term} || {variable} = {})", self.constant()),
            6 => format!("{operand} {operator} {text}"),
            7 => format!("STRSTARTS({operand}, {text})"),
            8 => format!(
                "REGEX({operand}, {})",
                self.pick(&["'^x'", "'^x', 'i'", "'^xy?'", "'^x|1'", "'^http://example.org/a$'"])
            ),
            _ => {
                self.pick(&["isNUMERIC(?)", "LANG(?) = 'en'", "DATATYPE(?) = xsd:integer", "?"]).replace('?', variable)
            }
        }
    }

    fn value(&mut self, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.random.u8(..if depth == 0 { 5 } else { 8 }) {
            0..3 => self.operand(),
            3 | 4 => self.query_constant(),
            5 => format!("({} {} {})", self.operand(), self.pick(&["+", "-", "*"]), self.random.u8(..3)),
            6 => format!("COALESCE({}, {})", self.value(inner), self.value(inner)),
            _ => format!("IF({}, {}, {})", self.condition(depth), self.value(inner), self.value(inner)),
        }
    }
}
