//! A recursive-descent parser with one token of look-ahead. It builds the algebra as it reads, by the translation in
//! section 18.2 of the standard, in time proportional to the text.
//!
//! This file moves over the tokens. Each of the others reads one part of the grammar.

mod diagnose;
mod expression;
mod pattern;
mod query;
mod scope;
mod select;
mod term;
mod triples;
mod update;

use hashbrown::HashMap;

use self::scope::Scope;
use self::select::Aggregation;
pub use self::term::has_scheme;
use self::triples::BlankNodes;
use super::Surroundings;
use super::characters::code_point_escape;
use super::token::{Token, TokenKind, Tokens, tokenize};
use crate::base::{Error, ErrorKind};
use crate::model::Term;

/// The most brackets that may be open at once.
const MAX_NESTING: usize = 1_000;
/// The most levels of the algebra. Each OPTIONAL, MINUS, BIND or arithmetic operator of a chain adds one.
const MAX_HEIGHT: usize = 12_000;

type Parsed<T> = Result<T, Error>;
/// Reads one rule of the grammar.
type Rule<'a, T> = fn(&mut Parser<'a>) -> Parsed<T>;

pub struct Parser<'a> {
    text: &'a str,
    tokens: Tokens<'a>,
    /// The token to be read next. At the end of the text it is empty.
    token: Token,
    /// Its text.
    word: &'a str,
    previous: Token,

    outside_prefixes: &'a super::Prefixes,
    prefixes: Vec<(String, String)>,
    prefix_positions: HashMap<&'a str, usize>,
    base: Option<String>,
    /// The parameters that the text writes as `$name` at least once. `?name` then means the parameter too.
    parameters: HashMap<&'a str, &'a Term>,

    scope: Scope<'a>,
    blank_nodes: BlankNodes<'a>,
    aggregation: Aggregation,
    /// Whether a GRAPH pattern has been read in this operation of an update.
    reads_named_graphs: bool,
    /// The open brackets.
    nesting: usize,
    /// The height of the tallest tree that was built within the innermost [`Parser::tree`].
    height: usize,
    /// Why a request that may well be valid cannot be run. A syntax error further on is reported first.
    refusal: Option<Error>,
    /// What is valid but likely a slip, in this query or this operation of an update.
    remarks: Vec<String>,
}

impl<'a> Parser<'a> {
    /// Reads the whole of `text` by one rule of the grammar.
    pub fn run<T>(text: &str, surroundings: Surroundings<'_>, rule: fn(&mut Parser<'_>) -> Parsed<T>) -> Parsed<T> {
        let read = |text: &str| {
            let mut parser = Parser::new(text, surroundings);
            let result = rule(&mut parser)?;
            if !parser.at_end() {
                return Err(parser.expected("the end of the statement"));
            }
            parser.refusal.map_or(Ok(result), Err)
        };
        let retry = |error| with_bare_escapes_read(text).map_or(Err(error), |text| read(&text));
        with_stack_for(text, || read(text).or_else(retry))
    }

    pub fn new(text: &'a str, surroundings: Surroundings<'a>) -> Self {
        let mut parameters = HashMap::new();
        if !surroundings.parameters.is_empty() {
            let names = tokenize(text).filter_map(|token| token.text(text).strip_prefix('$'));
            parameters.extend(names.filter_map(|name| Some((name, surroundings.parameters.get(name)?))));
        }
        let start = Token { kind: TokenKind::Space, start: 0, end: 0 };
        let mut parser = Self {
            text,
            tokens: tokenize(text),
            token: start,
            word: "",
            previous: start,
            outside_prefixes: surroundings.prefixes,
            prefixes: Vec::new(),
            prefix_positions: HashMap::new(),
            base: surroundings.base.map(str::to_owned),
            parameters,
            scope: Scope::default(),
            blank_nodes: BlankNodes::default(),
            aggregation: Aggregation::default(),
            reads_named_graphs: false,
            nesting: 0,
            height: 0,
            refusal: None,
            remarks: Vec::new(),
        };
        parser.advance();
        parser
    }

    pub fn declared_prefixes(mut self) -> Vec<(String, String)> {
        // A fault is for `parse` to report. What stands before it is declared all the same.
        let _ = self.prologue();
        self.prefixes
    }

    /// Moves past the token, and returns its text.
    fn advance(&mut self) -> &'a str {
        let end = Token { kind: TokenKind::Space, start: self.token.end, end: self.token.end };
        self.previous = self.token;
        self.token = self.tokens.next_of_grammar().unwrap_or(end);
        std::mem::replace(&mut self.word, self.token.text(self.text))
    }

    /// Goes back to a token, to read the same text by another rule.
    fn rewind(&mut self, token: Token) {
        self.tokens = Tokens::starting_at(self.text, token.start);
        self.advance();
    }

    fn at_end(&self) -> bool {
        self.word.is_empty()
    }

    /// Whether the token is this symbol, or this keyword in any case.
    #[inline]
    fn at(&self, word: &str) -> bool {
        self.word.eq_ignore_ascii_case(word)
    }

    #[inline]
    fn eat(&mut self, word: &str) -> bool {
        let found = self.at(word);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    /// One or more of something, with a symbol between them.
    fn separated<T>(&mut self, separator: &str, mut rule: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut all = vec![rule(self)?];
        while self.eat(separator) {
            all.push(rule(self)?);
        }
        Ok(all)
    }

    /// What `rule` reads or, where `separator` follows, a list of such.
    fn one_or_list<T>(&mut self, separator: &str, rule: Rule<'a, T>, list: fn(Vec<T>) -> T) -> Parsed<T> {
        let first = rule(self)?;
        if !self.eat(separator) {
            return Ok(first);
        }
        let mut all = self.separated(separator, rule)?;
        all.insert(0, first);
        Ok(list(all))
    }

    /// Reads what stands between two brackets. All recursion passes through here, so this is what bounds it.
    fn bracketed<T>(&mut self, open: &str, close: &str, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        const SHALLOW: usize = 8;
        let opening = self.token;
        self.expect(open)?;
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            let message = format!("brackets are nested more than {MAX_NESTING} deep");
            return Err(self.error(ErrorKind::Limit, opening.start, message));
        }
        let inside = self.tree(|parser| {
            let inside = match parser.nesting {
                ..SHALLOW => rule(parser),
                _ => stacker::maybe_grow(256 << 10, 4 << 20, || rule(parser)),
            }?;
            parser.add_level().map(|()| inside)
        })?;
        self.nesting -= 1;
        if self.eat(close) { Ok(inside) } else { Err(self.unclosed(opening, close)) }
    }

    /// Reads one subtree of the algebra, whose height is counted apart from that of its siblings.
    #[inline]
    fn tree<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let siblings = std::mem::take(&mut self.height);
        let tree = rule(self);
        self.height = self.height.max(siblings);
        tree
    }

    /// Notes that the tree so far goes beneath a new node.
    fn add_level(&mut self) -> Parsed<()> {
        self.height += 1;
        if self.height <= MAX_HEIGHT {
            return Ok(());
        }
        let message = format!("more than {MAX_HEIGHT} operators are applied one on top of another");
        Err(self.error(ErrorKind::Limit, self.previous.start, message))
    }
}

/// Runs `work` with room to recurse over the tallest tree that this text can give.
pub fn with_stack_for<T>(text: &str, work: impl FnOnce() -> T) -> T {
    const SHORT_TEXT: usize = 2_000;
    const STACK: usize = MAX_HEIGHT << 12;
    if text.len() < SHORT_TEXT { work() } else { stacker::maybe_grow(STACK / 2, STACK, work) }
}

/// The text with the `\u` escapes outside its strings and IRIs read, if it has any. The standard allows them anywhere.
fn with_bare_escapes_read(text: &str) -> Option<String> {
    let (mut read, mut done) = (String::new(), 0);
    text.find('\\')?;
    for token in tokenize(text).filter(|token| token.kind == TokenKind::Unknown) {
        if let Some((character, length)) = code_point_escape(&text[token.start..]) {
            read.push_str(&text[done..token.start]);
            read.push(character);
            done = token.start + length;
        }
    }
    (done > 0).then(|| read + &text[done..])
}
