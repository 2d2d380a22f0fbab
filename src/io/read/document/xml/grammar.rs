//! The grammar of RDF/XML: node elements and property elements within each other, to triples.

use std::rc::Rc;

use hashbrown::HashSet;
use oxiri::Iri;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, GraphNameRef, LiteralRef, NamedNode, NamedNodeRef, NamedOrBlankNode, QuadRef, TermRef};

use super::attributes::{RDF, RdfAttributes};
use super::elements::{Element, Scopes};
use super::tokens::too_long;
use super::{is_space, literal};
use crate::base::{Error, Place, Reservation};
use crate::io::read::document::{QuadSink, broken, resolve};
use crate::io::read::stream::{Monitor, WEB_PAGE, not_rdf_ontology};
use crate::io::read::warnings::Irregular;
use crate::sparql::characters::{is_name_char, is_name_start};
use crate::store::Dictionary;

type At<'p> = &'p dyn Fn() -> Place;

/// A triple that waits for its object, and the `rdf:ID` that reifies it.
struct Statement {
    subject: NamedOrBlankNode,
    predicate: NamedNode,
    id: Option<NamedNode>,
}

/// What an open element may hold.
enum Content {
    /// Another format's elements, among which `rdf:RDF` is looked for.
    Foreign,
    Nodes,
    /// The properties of a node, and how many were `rdf:li`.
    Properties(NamedOrBlankNode, u64),
    /// One node, or a text of this datatype.
    Object(Statement, Option<NamedNode>),
    /// Nothing, since the property has its object.
    Nothing,
    /// Nodes, of which the next is linked by this statement.
    Collection(Statement),
    XmlLiteral(Statement, Scopes),
}

/// The `xml:base` and the `xml:lang` in force.
#[derive(Clone)]
struct Inherited {
    base: Option<Rc<Iri<String>>>,
    language: Rc<str>,
}

impl Inherited {
    fn within(mut self, element: &Element) -> Self {
        for (name, value) in &element.attributes {
            match name.written {
                "xml:base" => self.base = Some(Iri::parse_unchecked(self.iri(value).into_string()).into()),
                "xml:lang" => self.language = (**value).into(),
                _ => {}
            }
        }
        self
    }

    fn iri(&self, reference: &str) -> NamedNode {
        NamedNode::new_unchecked(resolve(self.base.as_deref(), reference))
    }

    /// The sink takes an empty language for none.
    fn literal<'t>(&'t self, text: &'t str) -> TermRef<'t> {
        LiteralRef::new_language_tagged_literal_unchecked(text, &self.language).into()
    }
}

pub struct Grammar<'a, 's> {
    sink: &'a mut QuadSink<'s>,
    open: Vec<(Content, Inherited)>,
    outermost: Inherited,
    /// The value of the innermost property so far.
    text: String,
    text_memory: Reservation<'a>,
    /// Each `rdf:ID` so far, under `strict`.
    ids: HashSet<NamedNode>,
    /// The refusal of a root of another format, until RDF is found in it.
    lacks_rdf: Option<Error>,
}

impl<'a, 's> Grammar<'a, 's> {
    pub fn new(sink: &'a mut QuadSink<'s>, monitor: &'a Monitor) -> Self {
        let outermost = Inherited { base: sink.options.base.clone().map(Rc::new), language: "".into() };
        let text_memory = Reservation::new(&monitor.control, "loading");
        let (open, text, ids, lacks_rdf) = Default::default();
        Self { sink, open, outermost, text, text_memory, ids, lacks_rdf }
    }

    pub fn finish(self) -> Result<(), Error> {
        self.lacks_rdf.map_or(Ok(()), Err)
    }

    pub fn start(&mut self, element: &Element, at: At) -> Result<(), Error> {
        if let Some((Content::XmlLiteral(_, declared), _)) = self.open.last_mut() {
            literal::start_tag(element, declared, &mut self.text);
            return self.text_has_grown();
        }
        expect_space(&self.text)?;
        self.text.clear();
        let (parent, outer) = self.open.pop().unzip();
        let inherited = outer.as_ref().unwrap_or(&self.outermost).clone().within(element);
        if matches!(parent, None | Some(Content::Foreign | Content::Nodes)) {
            element.declared.iter().for_each(|(prefix, namespace)| self.sink.prefix(prefix, namespace));
        }
        // What the parent may hold after this element, and what this element may hold.
        let (parent, content) = match parent {
            None | Some(Content::Foreign) if element.name.in_rdf() == Some("RDF") => {
                self.lacks_rdf.take_if(|_| parent.is_some());
                (parent, Content::Nodes)
            }
            None if self.is_foreign_root(element, at)? => (None, Content::Foreign),
            Some(Content::Foreign) => (parent, Content::Foreign),
            None | Some(Content::Nodes) => (parent, Content::Properties(self.node(element, &inherited, at)?, 0)),
            Some(Content::Properties(subject, mut items)) => {
                let content = self.property(element, &subject, &mut items, &inherited, at)?;
                (Some(Content::Properties(subject, items)), content)
            }
            Some(Content::Object(statement, datatype)) => {
                self.misplaced("rdf:datatype", datatype.as_ref().map(NamedNode::as_str), at)?;
                let node = self.node(element, &inherited, at)?;
                self.state(&statement, node.as_ref().into(), at)?;
                (Some(Content::Nothing), Content::Properties(node, 0))
            }
            Some(Content::Collection(link)) => {
                let (node, cell) = (self.node(element, &inherited, at)?, BlankNode::default().into());
                self.triple(&cell, rdf::FIRST, node.as_ref().into(), at)?;
                self.state(&link, cell.as_ref().into(), at)?;
                let link = Statement { subject: cell, predicate: rdf::REST.into(), id: None };
                (Some(Content::Collection(link)), Content::Properties(node, 0))
            }
            Some(Content::Nothing | Content::XmlLiteral(..)) => {
                return Err(broken(format!("<{}> stands in a property that has its object", element.name.written)));
            }
        };
        self.open.extend(parent.zip(outer));
        self.open.push((content, inherited));
        Ok(())
    }

    pub fn end(&mut self, name: &str, at: At) -> Result<(), Error> {
        if let Some((Content::XmlLiteral(_, declared), _)) = self.open.last_mut()
            && declared.depth() > 0
        {
            literal::end_tag(name, declared, &mut self.text);
            return Ok(());
        }
        let text = std::mem::take(&mut self.text);
        let typed = |datatype| LiteralRef::new_typed_literal(&text, datatype).into();
        match &self.open.pop() {
            Some((Content::Object(statement, Some(datatype)), _)) => {
                self.state(statement, typed(datatype.as_ref()), at)
            }
            Some((Content::Object(statement, None), inherited)) => self.state(statement, inherited.literal(&text), at),
            Some((Content::XmlLiteral(statement, _), _)) => self.state(statement, typed(rdf::XML_LITERAL), at),
            Some((Content::Collection(link), _)) => self.state(link, rdf::NIL.into(), at),
            _ => Ok(()),
        }
    }

    pub fn text(&mut self, text: &str) -> Result<(), Error> {
        match self.open.last() {
            Some((Content::Foreign, _)) => return Ok(()),
            Some((Content::Object(..), _)) => self.text.push_str(text),
            Some((Content::XmlLiteral(..), _)) => literal::text(text, &mut self.text),
            _ => return expect_space(text),
        }
        self.text_has_grown()
    }

    /// A comment or a processing instruction.
    pub fn remark(&mut self, token: &str) -> Result<(), Error> {
        if let Some((Content::XmlLiteral(..), _)) = self.open.last() {
            literal::remark(token, &mut self.text);
        }
        self.text_has_grown()
    }

    fn text_has_grown(&mut self) -> Result<(), Error> {
        if self.text.len() > Dictionary::MAX_TERM_BYTES {
            return Err(too_long());
        }
        if self.text.len() < 1 << 16 { Ok(()) } else { self.text_memory.resize(self.text.capacity()) }
    }

    /// Whether a root other than `rdf:RDF` belongs to another format, such as XMP or SVG, and so is no node element.
    fn is_foreign_root(&mut self, root: &Element, at: At) -> Result<bool, Error> {
        let options = self.sink.options;
        let is_vouched_for = options.syntax.is_some() || options.name.to_lowercase().contains(".rdf");
        let declares_rdf = root.declared.iter().any(|(prefix, namespace)| *prefix == "rdf" || namespace == RDF);
        let has_subject = root.attributes.iter().any(|(name, _)| name.local == "about");
        let message = match root.name.local {
            "html" | "HTML" => return Err(broken(WEB_PAGE)),
            "Ontology" if !has_subject => return Err(not_rdf_ontology("OWL/XML")),
            "RDF" => return Err(broken(format!("<{}> must be in the namespace {RDF}", root.name.written))),
            "svg" if !has_subject => "this SVG image has no RDF in it".into(),
            "xmpmeta" | "xapmeta" => "this XMP packet has no RDF in it".into(),
            _ if declares_rdf || (is_vouched_for && !root.declared.is_empty()) => return Ok(false),
            _ => {
                let name = root.name.written;
                format!("this is XML, but not RDF/XML: its root is <{name}>, as in an error page or another format")
            }
        };
        self.lacks_rdf.get_or_insert_with(|| broken(message).at(at()));
        Ok(true)
    }

    /// Reads the tag of a node element, and gives its subject.
    fn node(&mut self, element: &Element, inherited: &Inherited, at: At) -> Result<NamedOrBlankNode, Error> {
        let attributes = self.attributes(element, at)?;
        self.misplaced("rdf:resource", attributes.resource, at)?;
        self.misplaced("rdf:datatype", attributes.datatype, at)?;
        self.misplaced("rdf:parseType", attributes.parse_type, at)?;
        let subject = match (attributes.id, attributes.about, attributes.node_id) {
            (Some(id), None, None) => self.identified(id, inherited)?.into(),
            (None, Some(about), None) => inherited.iri(about).into(),
            (None, None, label) => blank(label),
            _ => return Err(broken("a node can have only one of rdf:ID, rdf:about and rdf:nodeID")),
        };
        if element.name.in_rdf() != Some("Description") {
            self.triple(&subject, rdf::TYPE, element.name.iri("a node element")?.as_ref().into(), at)?;
        }
        self.describe(&subject, &attributes, inherited, at).map(|()| subject)
    }

    /// Reads the tag of a property element.
    fn property(
        &mut self,
        element: &Element,
        subject: &NamedOrBlankNode,
        items: &mut u64,
        inherited: &Inherited,
        at: At,
    ) -> Result<Content, Error> {
        let predicate = if element.name.in_rdf() == Some("li") {
            *items += 1;
            NamedNode::new_unchecked(format!("{RDF}_{items}"))
        } else {
            element.name.iri("a property element")?
        };
        let attributes = self.attributes(element, at)?;
        let RdfAttributes { resource, node_id, datatype, .. } = attributes;
        self.misplaced("rdf:about", attributes.about, at)?;
        let id = attributes.id.map(|id| self.identified(id, inherited)).transpose()?;
        let statement = Statement { subject: subject.clone(), predicate, id };
        if let Some(parse_type) = attributes.parse_type {
            self.misplaced("rdf:resource", resource, at)?;
            self.misplaced("rdf:nodeID", node_id, at)?;
            self.misplaced("rdf:datatype", datatype.filter(|&datatype| datatype != rdf::XML_LITERAL.as_str()), at)?;
            for (property, value) in &attributes.properties {
                self.misplaced(property.as_str(), Some(value), at)?;
            }
            return Ok(match parse_type {
                "Resource" => {
                    let object = blank(None);
                    self.state(&statement, object.as_ref().into(), at)?;
                    Content::Properties(object, 0)
                }
                "Collection" => Content::Collection(statement),
                _ => Content::XmlLiteral(statement, Scopes::default()),
            });
        }
        let object = match (resource, node_id) {
            (None, None) if attributes.properties.is_empty() => {
                return Ok(Content::Object(statement, datatype.map(|datatype| inherited.iri(datatype))));
            }
            (Some(resource), None) => inherited.iri(resource).into(),
            (None, label) => blank(label),
            _ => return Err(broken("a property can have only one of rdf:resource and rdf:nodeID")),
        };
        self.misplaced("rdf:datatype", datatype, at)?;
        self.state(&statement, object.as_ref().into(), at)?;
        self.describe(&object, &attributes, inherited, at).map(|()| Content::Nothing)
    }

    fn attributes<'t>(&mut self, element: &'t Element, at: At) -> Result<RdfAttributes<'t>, Error> {
        let attributes = RdfAttributes::of(element)?;
        for name in [attributes.id, attributes.node_id, attributes.bag_id].into_iter().flatten() {
            if name.is_empty() {
                return Err(broken("an rdf:ID or rdf:nodeID cannot be empty"));
            }
            if !name.starts_with(|c| c == '_' || is_name_start(c)) || name.contains(|c| c != '.' && !is_name_char(c)) {
                self.sink.irregular(Irregular::XmlName, &name, at)?;
            }
        }
        Ok(attributes)
    }

    fn misplaced(&mut self, name: &str, value: Option<&str>, at: At) -> Result<(), Error> {
        let Some(value) = value else { return Ok(()) };
        self.sink.irregular(Irregular::MisplacedAttribute, &format_args!("{name}=\"{value}\""), at)
    }

    /// The IRI of an `rdf:ID`.
    fn identified(&mut self, id: &str, inherited: &Inherited) -> Result<NamedNode, Error> {
        let iri = inherited.iri(&format!("#{id}"));
        if self.sink.options.strict && !self.ids.insert(iri.clone()) {
            return Err(broken(format!("the rdf:ID '{id}' is used twice: --strict refuses it")));
        }
        Ok(iri)
    }

    /// States the properties that are written as attributes.
    fn describe(
        &mut self,
        subject: &NamedOrBlankNode,
        attributes: &RdfAttributes,
        inherited: &Inherited,
        at: At,
    ) -> Result<(), Error> {
        attributes.properties.iter().try_for_each(|(predicate, value)| {
            let class = (*predicate == rdf::TYPE).then(|| inherited.iri(value));
            let object = class.as_ref().map_or_else(|| inherited.literal(value), Into::into);
            self.triple(subject, predicate.as_ref(), object, at)
        })
    }

    fn state(&mut self, statement: &Statement, object: TermRef, at: At) -> Result<(), Error> {
        let Statement { subject, predicate, id } = statement;
        self.triple(subject, predicate.as_ref(), object, at)?;
        let Some(id) = id.clone().map(NamedOrBlankNode::from) else { return Ok(()) };
        self.triple(&id, rdf::TYPE, rdf::STATEMENT.into(), at)?;
        self.triple(&id, rdf::SUBJECT, subject.as_ref().into(), at)?;
        self.triple(&id, rdf::PREDICATE, predicate.into(), at)?;
        self.triple(&id, rdf::OBJECT, object, at)
    }

    fn triple(
        &mut self,
        subject: &NamedOrBlankNode,
        predicate: NamedNodeRef,
        object: TermRef,
        at: At,
    ) -> Result<(), Error> {
        self.sink.quad(QuadRef::new(subject, predicate, object, GraphNameRef::DefaultGraph), at)
    }
}

fn blank(label: Option<&str>) -> NamedOrBlankNode {
    label.map_or_else(BlankNode::default, BlankNode::new_unchecked).into()
}

fn expect_space(text: &str) -> Result<(), Error> {
    match text.trim_start_matches(is_space).lines().next() {
        Some(line) => Err(broken(format!("the text `{line:.40}` stands where only elements can"))),
        None => Ok(()),
    }
}
