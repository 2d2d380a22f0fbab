//! The grammars: a line of N-Triples or N-Quads, and a statement of Turtle or TriG.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use oxiri::Iri;

use super::{Halt, Namespace, Parser, Step};
use crate::base::{Error, ErrorKind};
use crate::io::read::warnings::Irregular;
use crate::io::read::{Syntax, iri};
use crate::sparql::has_scheme;
use crate::store::build::LocalId;

/// How deep brackets and lists may nest.
const MAX_NESTING: usize = 10_000;

const RDF_TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
const RDF_FIRST: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#first>";
const RDF_REST: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#rest>";
const RDF_NIL: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#nil>";

/// The places of a statement whose IRI is remembered in [`Parser::latest`].
#[derive(Clone, Copy)]
enum Role {
    Subject,
    Predicate,
    Graph,
}

impl Parser<'_> {
    #[inline(always)]
    pub(super) fn line(&mut self) -> Step<()> {
        self.as_line = true;
        let subject = self.node(Role::Subject, "a subject")?;
        let predicate = self.predicate()?;
        let object = self.object()?;
        let graph = match self.skip() {
            Some(b'<' | b'_') if self.allows_graphs() => self.node(Role::Graph, "a graph")?,
            _ => self.graph,
        };
        self.expect(b'.', "the final '.'")?;
        self.batch.quad([subject, predicate, object, graph]);
        self.end_of_line()
    }

    /// Where files were joined without a line end, the next statement follows on the same line.
    #[inline(always)]
    pub(super) fn end_of_line(&mut self) -> Step<()> {
        self.as_line = true;
        match self.skip() {
            Some(b'\n' | b'\r' | b'#') => Ok(()),
            Some(b'<' | b'_' | b'@' | 0x1A) if !self.options.strict => Ok(()),
            None if self.is_last => Ok(()),
            _ if self.text[self.at..].starts_with('\u{FEFF}') => Ok(()),
            _ => Err(self.unexpected("the end of the line")),
        }
    }

    fn allows_graphs(&self) -> bool {
        self.options.syntax.is_none_or(Syntax::has_graphs)
    }

    /// A directive, triples, or the start or the end of a graph.
    pub(super) fn turtle_statement(&mut self) -> Step<()> {
        self.as_line = false;
        let in_graph = self.declared.open_graph.is_some();
        let opens_graph = |parser: &mut Self| !in_graph && parser.allows_graphs() && parser.skip() == Some(b'{');
        if in_graph && self.eat(b'}') {
            (self.declared.open_graph, self.graph) = (None, self.default_graph);
            return Ok(());
        } else if opens_graph(self) {
            return self.open_graph(None);
        } else if !in_graph && self.directive()? {
            return Ok(());
        } else if !in_graph && self.allows_graphs() && self.keyword("graph", true) {
            let name =
                if self.empty_brackets() { self.batch.fresh_blank() } else { self.node(Role::Graph, "a graph")? };
            return self.open_graph(Some(name));
        }
        let (subject, can_name_graph) = match self.peek() {
            _ if self.empty_brackets() => (self.batch.fresh_blank(), true),
            Some(b'[' | b'(') => (LocalId::DEFAULT_GRAPH, false),
            _ => (self.node(Role::Subject, "a subject")?, true),
        };
        if !can_name_graph {
            let (is_list, subject) = (self.peek() == Some(b'('), self.nested()?);
            if is_list || !matches!(self.skip(), Some(b'.' | b'}')) {
                self.properties(subject)?;
            }
        } else if opens_graph(self) {
            return self.open_graph(Some(subject));
        } else {
            self.properties(subject)?;
        }
        if in_graph && self.skip() == Some(b'}') { Ok(()) } else { self.expect(b'.', "'.', ';' or ','") }
    }

    fn open_graph(&mut self, name: Option<LocalId>) -> Step<()> {
        /// A graph can go on in the next piece, so one named `[]` needs a label, of a form that no file can write.
        static UNLABELLED: AtomicU64 = AtomicU64::new(0);
        self.expect(b'{', "'{'")?;
        let name: Arc<str> = match name.map(|name| self.batch.encoded(name)) {
            Some("") => format!("_:[{}]", UNLABELLED.fetch_add(1, Relaxed)).into(),
            name => name.unwrap_or_default().into(),
        };
        if !name.is_empty() {
            self.graph = self.batch.term(&name);
        }
        self.declared.open_graph = Some(name);
        Ok(())
    }

    /// Reads a directive, if one stands here.
    fn directive(&mut self) -> Step<bool> {
        let start = self.at;
        let dotted = self.eat(b'@');
        // After `@` a name cannot be meant, so `@prefix:` needs no space.
        let prefix = if self.keyword("prefix", !dotted) || (dotted && self.rest().starts_with(b"prefix:")) {
            self.at = start + usize::from(dotted) + "prefix".len();
            self.skip();
            Some(self.prefix().ok_or_else(|| self.unexpected("a prefix and its ':'"))?)
        } else if self.keyword("base", !dotted) {
            None
        } else {
            self.at = start;
            return if dotted { Err(self.unexpected("@prefix or @base")) } else { Ok(false) };
        };
        if self.skip() != Some(b'<') {
            return Err(self.unexpected("an IRI in angle brackets"));
        }
        self.scratch.clear();
        self.append_iri()?;
        let iri = self.scratch[1..self.scratch.len() - 1].to_owned();
        if dotted {
            self.expect(b'.', "the final '.'")?;
        }
        match prefix {
            Some(name) if self.declared.prefixes.get(name).is_some_and(|known| known.iri == iri) => {}
            Some(name) => {
                let is_safe = [&iri, &format!("{iri}z")].iter().all(|iri| iri::irregularity(iri).is_none());
                Arc::make_mut(&mut self.declared.prefixes).insert(name.into(), Namespace { iri, is_safe });
            }
            None => self.declared.base = has_scheme(&iri).then(|| Iri::parse_unchecked(iri).into()),
        }
        Ok(true)
    }

    fn properties(&mut self, subject: LocalId) -> Step<()> {
        loop {
            let predicate = self.predicate()?;
            loop {
                let object = self.object()?;
                self.batch.quad([subject, predicate, object, self.graph]);
                self.skip();
                if !self.eat(b',') {
                    break;
                }
            }
            if self.peek() != Some(b';') {
                return Ok(());
            }
            while self.skip() == Some(b';') {
                self.at += 1;
            }
            if matches!(self.peek(), Some(b'.' | b']' | b'}')) {
                return Ok(());
            }
        }
    }

    /// An IRI or a labelled blank node.
    #[inline(always)]
    fn node(&mut self, role: Role, expected: &str) -> Step<LocalId> {
        match self.skip() {
            Some(b'<') => self.repeated_iri(role),
            Some(b'_') => self.blank_node(),
            _ => self.prefixed_name(expected),
        }
    }

    #[inline(always)]
    fn predicate(&mut self) -> Step<LocalId> {
        match self.skip() {
            Some(b'<') => self.repeated_iri(Role::Predicate),
            Some(b'a') if !self.as_line && self.keyword("a", false) => Ok(self.batch.term(RDF_TYPE)),
            _ => self.prefixed_name("a predicate"),
        }
    }

    #[inline(always)]
    fn repeated_iri(&mut self, role: Role) -> Step<LocalId> {
        let (start, (written, slot)) = (self.at, self.latest[role as usize]);
        if !written.is_empty() && self.rest().starts_with(written.as_bytes()) {
            self.at += written.len();
            return Ok(slot);
        }
        let Some(slot) = self.plain_iri()? else { return self.other_iri() };
        self.latest[role as usize] = (&self.text[start..self.at], slot);
        Ok(slot)
    }

    #[inline(always)]
    fn object(&mut self) -> Step<LocalId> {
        match self.skip() {
            Some(b'<') => self.plain_iri()?.map_or_else(|| self.other_iri(), Ok),
            Some(b'"') => self.literal(b'"'),
            Some(b'_') => self.blank_node(),
            Some(b'\'') if !self.as_line => self.literal(b'\''),
            Some(b'[' | b'(') if !self.as_line => self.nested(),
            _ => {
                let start = self.at;
                let Some(value) = self.bare_value()? else { return self.prefixed_name("an object") };
                if self.as_line {
                    self.note(Irregular::BareValue, start)?;
                }
                Ok(value)
            }
        }
    }

    fn empty_brackets(&mut self) -> bool {
        self.skip();
        let start = self.at;
        let found = self.eat(b'[') && self.skip() == Some(b']');
        self.at = if found { self.at + 1 } else { start };
        found
    }

    /// A blank node in brackets, or a list.
    fn nested(&mut self) -> Step<LocalId> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let message = format!("brackets are nested deeper than the limit of {MAX_NESTING}");
            return Err(Halt::Failed(Error::new(ErrorKind::Limit, message), self.at));
        }
        let node =
            stacker::maybe_grow(64 << 10, 1 << 20, || if self.eat(b'(') { self.list() } else { self.brackets() });
        self.depth -= 1;
        node
    }

    fn brackets(&mut self) -> Step<LocalId> {
        self.at += 1;
        let node = self.batch.fresh_blank();
        if self.skip() != Some(b']') {
            self.properties(node)?;
        }
        self.expect(b']', "']', ';' or ','")?;
        Ok(node)
    }

    fn list(&mut self) -> Step<LocalId> {
        let mut items = Vec::new();
        while self.skip() != Some(b')') {
            items.push((self.batch.fresh_blank(), self.object()?));
        }
        self.at += 1;
        let mut list = self.batch.term(RDF_NIL);
        for (cell, item) in items.into_iter().rev() {
            let [first, rest] = [RDF_FIRST, RDF_REST].map(|iri| self.batch.term(iri));
            self.batch.quad([cell, first, item, self.graph]);
            self.batch.quad([cell, rest, list, self.graph]);
            list = cell;
        }
        Ok(list)
    }
}
