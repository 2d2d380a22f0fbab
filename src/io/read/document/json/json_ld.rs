//! JSON-LD 1.1 to quads. This is the standard's "Expansion", but a node's triples are stated as it is met, so that no
//! expanded document is ever held.

use std::rc::Rc;

use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, GraphNameRef, Literal, NamedNodeRef, NamedOrBlankNode, QuadRef, Term, TermRef};

use super::context::{Context, Relative, Scope, invalid, is_keyword};
use super::object::{Entry, Object, stands_for};
use super::output::Output;
use super::tree::{Json, Source};
use super::{literal, node};
use crate::base::Error;
use crate::io::read::document::{QuadSink, broken};

/// A value of a property.
enum Item {
    Node(NamedOrBlankNode),
    Literal(Literal),
    List(Vec<Item>),
}

/// Which values of a property are each put in a graph of their own.
#[derive(Clone, Copy, Default, PartialEq)]
enum Wrap {
    #[default]
    None,
    All,
    AllButGraphs,
}

/// Where a value stands.
#[derive(Clone, Copy, Default)]
struct Position<'p> {
    graph: GraphNameRef<'p>,
    /// The key of its property. Without one, only the triples of nodes count.
    property: Option<&'p str>,
    wrap: Wrap,
    in_map: bool,
    /// The key of an `@id` map, which names a node that has no name of its own.
    id: Option<&'p NamedOrBlankNode>,
}

impl Position<'_> {
    fn unnamed_node(self) -> NamedOrBlankNode {
        self.id.cloned().unwrap_or_else(|| BlankNode::default().into())
    }
}

struct Reader<'a, 's, 'j> {
    output: Output<'a, 's, 'j>,
    source: Source<'j>,
    root: &'j Json<'j>,
    /// The latest key, which places errors and warnings.
    key: &'j str,
    is_expanded: bool,
}

pub fn read<'j, 's: 'j>(root: &'j Json<'j>, source: Source<'j>, sink: &mut QuadSink<'s>) -> Result<(), Error> {
    let context = Rc::new(Context::initial(sink.options.base.as_ref(), source));
    let mut reader = Reader { output: Output::new(sink, source), source, root, key: "", is_expanded: true };
    let read = reader.element(root, &context, Position::default(), &mut Vec::new());
    read.map_err(|error| error.at(source.place(reader.key)))?;
    if reader.output.is_empty && source.text.contains(&b'"') && memchr::memmem::find(source.text, b"\"@").is_none() {
        return Err(broken("this is JSON, but not JSON-LD or RDF/JSON: it has no @context and no triple"));
    }
    reader.output.finish(reader.is_expanded)
}

impl<'j> Reader<'_, '_, 'j> {
    /// Appends the items of a value, and gives whether it is an array or a set.
    fn element(
        &mut self,
        json: &'j Json<'j>,
        context: &Rc<Context<'j>>,
        at: Position,
        items: &mut Vec<Item>,
    ) -> Result<bool, Error> {
        let term = at.property.and_then(|key| context.term(key));
        match json {
            Json::Array(members) => {
                for member in members {
                    let start = items.len();
                    if self.element(member, context, at, items)? && term.is_some_and(|term| term.has_container("@list"))
                    {
                        let list = items.split_off(start);
                        items.push(Item::List(list));
                    }
                }
                return Ok(true);
            }
            Json::Object(_) => {
                let object = self.object(json, context, at)?;
                if let Some(set) = object.get("@set") {
                    expect_alone(&object, "@set")?;
                    return self.element(set.value, &set.context, at, items);
                }
                let item = self.item(&object, std::ptr::eq(json, self.root), at)?;
                self.keep(item, at, items)?;
            }
            _ => {
                let Some(key) = at.property else { return Ok(false) };
                let item = scalar(json, key, &*context.scoped(term, Scope::Property)?);
                self.keep(item.map(|item| wrapped(item, at)), at, items)?;
            }
        }
        Ok(false)
    }

    fn keep(&self, item: Option<Item>, at: Position, items: &mut Vec<Item>) -> Result<(), Error> {
        let Some(item) = item.filter(|_| at.property.is_some()) else { return Ok(()) };
        // A context can make an IRI far longer than it is written.
        let iri = match &item {
            Item::Node(NamedOrBlankNode::NamedNode(iri)) => iri.as_str(),
            Item::Literal(literal) => literal.language().unwrap_or(literal.datatype().as_str()),
            _ => "",
        };
        self.source.memory.grow(size_of::<Item>() + iri.len())?;
        items.push(item);
        Ok(())
    }

    fn object(&mut self, json: &'j Json<'j>, outer: &Rc<Context<'j>>, at: Position) -> Result<Object<'j>, Error> {
        self.source.control.check()?;
        self.key = json.entries().next().map_or(self.key, |(key, _)| key);
        // A context that does not propagate still holds for values and for mere references.
        let has = |keyword| json.entries().any(|(key, _)| stands_for(outer, key, keyword));
        let is_new_node = |_: &_| !(at.in_map || has("@value") || (json.entries().count() == 1 && has("@id")));
        let context = outer.previous.as_ref().filter(is_new_node).unwrap_or(outer);
        let object = Object::new(json, context.scoped(at.property.and_then(|key| outer.term(key)), Scope::Property)?)?;
        self.is_expanded &= !object.is_compacted;
        if std::ptr::eq(json, &self.root.items()[0]) {
            // The terms of a context are mostly properties, and only some are namespaces.
            let namespaces = object.untyped_context.own_terms().filter(|(_, iri)| iri.ends_with(['/', '#', '_', ':']));
            namespaces.for_each(|(name, iri)| self.output.sink.prefix(name, iri));
        }
        Ok(object)
    }

    fn item(&mut self, object: &Object<'j>, is_root: bool, at: Position) -> Result<Option<Item>, Error> {
        if let Some(value) = object.get("@value") {
            return Ok(value_object(object, value.value)?.map(|literal| wrapped(Item::Literal(literal), at)));
        }
        if let Some(list) = object.get("@list").filter(|_| at.property.is_some()) {
            expect_alone(object, "@list")?;
            let (within, mut members) =
                (Position { graph: at.graph, property: at.property, ..Position::default() }, vec![]);
            self.element(list.value, &list.context, within, &mut members)?;
            return Ok(Some(wrapped(Item::List(members), at)));
        }
        if object.get("@language").is_some() && object.has_only(&["@language"]) {
            return Ok(None);
        }
        if let Some(graph) = object.get("@graph").filter(|_| is_root && object.has_only(&["@graph"])) {
            return self.element(graph.value, &graph.context, at, &mut Vec::new()).map(|_| None);
        }
        let is_graph = object.get("@graph").is_some() && object.has_only(&["@graph", "@id", "@index"]);
        if at.wrap == Wrap::None || (at.wrap == Wrap::AllButGraphs && is_graph) {
            return Ok(Some(Item::Node(self.node(object, at)?)));
        }
        let name = at.unnamed_node();
        self.node(object, Position { graph: name.as_ref().into(), ..Position::default() })?;
        Ok(Some(Item::Node(name)))
    }

    /// States all that a node object says, and gives its subject.
    fn node(&mut self, object: &Object<'j>, at: Position) -> Result<NamedOrBlankNode, Error> {
        let id = object.get("@id").and_then(|id| Some(reference(id.value.as_str()?, &id.context, Relative::Base)));
        let (subject, graph) = (id.unwrap_or_else(|| at.unnamed_node()), at.graph);
        for class in object.types() {
            self.link(&subject, rdf::TYPE.as_str(), Item::Node(node(class?)), graph)?;
        }
        for entry in &object.properties {
            self.property(&subject, entry, false, graph)?;
        }
        for Entry { key, expanded, value, context } in &object.keywords {
            let (at, mut items) = (Position { graph, property: Some(expanded), ..Position::default() }, Vec::new());
            self.key = key;
            match &**expanded {
                "@graph" => {
                    let within = Position { graph: subject.as_ref().into(), ..Position::default() };
                    self.element(value, context, within, &mut items)?;
                }
                "@included" => {
                    self.element(value, context, at, &mut items)?;
                    if !items.iter().all(|item| matches!(item, Item::Node(_))) {
                        return Err(invalid("@included value", "it can hold only nodes"));
                    }
                }
                "@reverse" => {
                    let reversed = self.object(value, context, at)?;
                    if !value.is_object() || !reversed.keywords.is_empty() {
                        return Err(invalid("@reverse value", "it must be an object of properties"));
                    }
                    reversed.properties.iter().try_for_each(|entry| self.property(&subject, entry, true, graph))?;
                }
                _ => {}
            }
        }
        Ok(subject)
    }

    fn property(
        &mut self,
        subject: &NamedOrBlankNode,
        entry: &Entry<'j>,
        under_reverse: bool,
        graph: GraphNameRef,
    ) -> Result<(), Error> {
        self.key = entry.key;
        let items = self.values(entry, graph)?;
        self.key = entry.key;
        let is_reverse = under_reverse != entry.context.term(entry.key).is_some_and(|term| term.is_reverse);
        items.into_iter().try_for_each(|item| match item {
            _ if !is_reverse => self.link(subject, &entry.expanded, item, graph),
            Item::Node(other) => self.link(&other, &entry.expanded, Item::Node(subject.clone()), graph),
            _ => Err(invalid("reverse property value", "a literal or a list cannot be a subject")),
        })
    }

    /// The items of a property, out of whichever container it has.
    fn values(&mut self, entry: &Entry<'j>, graph: GraphNameRef) -> Result<Vec<Item>, Error> {
        let Entry { key, value, context, .. } = entry;
        let term = context.term(key);
        let has = |container| term.is_some_and(|term| term.has_container(container));
        let is_keyed = has("@index") || has("@id") || has("@type");
        let wrap = if has("@graph") && !is_keyed { Wrap::All } else { Wrap::None };
        let (at, mut items) = (Position { graph, property: Some(key), wrap, ..Position::default() }, Vec::new());
        let mut is_array = false;
        if term.is_some_and(|term| term.coercion.as_deref() == Some("@json")) {
            items.push(wrapped(Item::Literal(literal::json(value)), at));
        } else if value.is_object() && has("@language") {
            for (language, texts) in value.entries() {
                let language = Some(language).filter(|language| !stands_for(context, language, "@none"));
                for text in texts.items().iter().filter(|&text| *text != Json::Null) {
                    text.as_str().ok_or_else(|| invalid("language map value", "it must be a string"))?;
                    self.keep(literal::scalar(text, None, language).map(Item::Literal), at, &mut items)?;
                }
            }
        } else if value.is_object() && is_keyed {
            let wrap = if has("@graph") { Wrap::AllButGraphs } else { Wrap::None };
            for (index, members) in value.entries() {
                self.map_entry(entry, index, members, Position { wrap, in_map: true, ..at }, &mut items)?;
            }
        } else {
            is_array = self.element(value, context, at, &mut items)?;
        }
        let needs_list = has("@list") && (is_array || !matches!(items[..], [] | [Item::List(_)]));
        Ok(if needs_list { vec![Item::List(items)] } else { items })
    }

    /// Appends the items under one key of an `@index`, `@id` or `@type` map.
    fn map_entry(
        &mut self,
        Entry { key, context, .. }: &Entry<'j>,
        index: &'j str,
        members: &'j Json<'j>,
        at: Position,
        items: &mut Vec<Item>,
    ) -> Result<(), Error> {
        let term = context.term(key).expect("only a term has a container");
        let (by_id, by_type) = (term.has_container("@id"), term.has_container("@type"));
        let mut within = context.previous.as_ref().filter(|_| by_id || by_type).unwrap_or(context).clone();
        if by_type {
            within = within.scoped(within.term(index), Scope::Type)?;
        }
        let is_none = stands_for(context, index, "@none");
        let (id, start) = ((by_id && !is_none).then(|| reference(index, context, Relative::Base)), items.len());
        self.element(members, &within, Position { id: id.as_ref(), ..at }, items)?;
        let (predicate, property) = match term.index {
            _ if is_none => return Ok(()),
            _ if by_type => (Some(rdf::TYPE.as_str().into()), None),
            Some(property) => (context.expand(property, Relative::Vocabulary), Some(property)),
            None => return Ok(()),
        };
        for item in &items[start..] {
            let Item::Node(subject) = item else {
                return Err(invalid("value object", format!("only a node can stand under the key \"{index}\"")));
            };
            let object = match property {
                Some(property) => scalar(&Json::String(index.into()), property, context),
                None => Some(Item::Node(reference(index, context, Relative::Either))),
            };
            if let Some((predicate, object)) = predicate.as_deref().zip(object) {
                self.link(subject, predicate, object, at.graph)?;
            }
        }
        Ok(())
    }

    fn link(
        &mut self,
        subject: &NamedOrBlankNode,
        predicate: &str,
        item: Item,
        graph: GraphNameRef,
    ) -> Result<(), Error> {
        // RDF has no such predicates.
        if predicate.starts_with("_:") || is_keyword(predicate) {
            return Ok(());
        }
        let object: Term = match item {
            Item::Node(node) => node.into(),
            Item::Literal(literal) => literal.into(),
            Item::List(members) => {
                let mut rest = NamedOrBlankNode::from(rdf::NIL);
                for member in members.into_iter().rev() {
                    let cell = BlankNode::default().into();
                    self.link(&cell, rdf::FIRST.as_str(), member, graph)?;
                    self.link(&cell, rdf::REST.as_str(), Item::Node(rest), graph)?;
                    rest = cell;
                }
                rest.into()
            }
        };
        self.source.control.check()?;
        let predicate = NamedNodeRef::new_unchecked(predicate);
        self.output.quad(QuadRef::new(subject, predicate, TermRef::from(&object), graph), self.key)
    }
}

/// What expands to nothing stays as it is written, so that its triples are left out with a warning.
fn reference(id: &str, context: &Context, relative: Relative) -> NamedOrBlankNode {
    node(context.expand(id, relative).unwrap_or_else(|| format!("@{}", id.trim_start_matches('@'))))
}

/// In a graph of its own, what is no node object states nothing, and only the graph's name is left.
fn wrapped(item: Item, at: Position) -> Item {
    if at.wrap == Wrap::None { item } else { Item::Node(at.unnamed_node()) }
}

/// The standard's "Value Expansion": a string, number or Boolean, as the term of its key has it read.
fn scalar(value: &Json, key: &str, context: &Context) -> Option<Item> {
    let term = context.term(key);
    let coercion = term.and_then(|term| term.coercion.as_deref());
    match (value, coercion) {
        (Json::String(id), Some("@id")) => Some(Item::Node(reference(id, context, Relative::Base))),
        (Json::String(id), Some("@vocab")) => Some(Item::Node(reference(id, context, Relative::Either))),
        _ => {
            let language = term.and_then(|term| term.language).unwrap_or(context.settings.language);
            literal::scalar(value, coercion.filter(|coercion| !is_keyword(coercion)), language).map(Item::Literal)
        }
    }
}

fn value_object(object: &Object, value: &Json) -> Result<Option<Literal>, Error> {
    let typed = object.get("@type");
    let keys: &[_] = match typed {
        Some(_) => &["@value", "@index", "@type"],
        None => &["@value", "@index", "@language", "@direction"],
    };
    if !object.has_only(keys) {
        return Err(invalid("value object", "beside @value it can have a @type or a @language, and no property"));
    }
    let datatype = object.types().next().transpose()?;
    let language = object.get("@language").and_then(|language| language.value.as_str());
    let is_datatype = |iri: &str| !iri.starts_with("_:") && !is_keyword(iri);
    match value {
        _ if datatype.as_deref() == Some("@json") => Ok(Some(literal::json(value))),
        Json::Null => Ok(None),
        Json::Array(_) | Json::Object(_) => Err(invalid("@value", "it must be a string, a number or a Boolean")),
        _ if language.is_some() && value.as_str().is_none() => {
            Err(invalid("language-tagged value", "it must be a string"))
        }
        _ if typed.is_some_and(|typed| typed.value.items().len() != 1)
            || !datatype.as_deref().is_none_or(is_datatype) =>
        {
            Err(invalid("typed value", "its @type must be one IRI"))
        }
        _ => Ok(literal::scalar(value, datatype.as_deref(), language)),
    }
}

fn expect_alone(object: &Object, keyword: &str) -> Result<(), Error> {
    let fault = || invalid("set or list object", format!("beside {keyword} it can have only @index"));
    object.has_only(&[keyword, "@index"]).then_some(()).ok_or_else(fault)
}
