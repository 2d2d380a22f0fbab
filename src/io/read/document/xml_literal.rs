//! The value of `rdf:parseType="Literal"` is exclusive canonical XML: an element declares just the namespaces that it
//! is the first to use. The parser instead declares all that are in scope on each outermost element.

use std::collections::BTreeMap;

use super::xml_guard::tag_len;

/// The guard adds this to a tag that opens such a value. It then stands in the value, which tells that from a literal
/// of the same datatype that was written as text and must stay as it is.
pub const MARK: &str = " xmlns:gsmat-literal=\"urn:gsmat:literal\"";
pub const MARK_IRI: &str = "urn:gsmat:literal";
const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// Namespaces by the attribute that declares them.
type Namespaces<'a> = BTreeMap<&'a str, &'a str>;

/// The canonical form of a value that has the mark. The parser writes no element as `<empty/>`.
pub fn canonical(value: &str) -> Option<String> {
    let (mut rest, mut out) = (Some(value).filter(|value| value.contains(MARK))?, String::new());
    // For each open element: what is in scope, and what has been declared in the output.
    let mut open: Vec<(Namespaces, Namespaces)> = Vec::new();
    let text = |text: &str| text.replace("&quot;", "\"").replace("&apos;", "'");
    while let Some(start) = rest.find('<') {
        let (tag, after) = rest[start..].split_at(tag_len(&rest.as_bytes()[start..])?);
        out.push_str(&text(&rest[..start]));
        rest = after;
        if tag.starts_with("</") {
            open.pop();
            out.push_str(tag);
            continue;
        }
        let (name, mut attributes) = split_tag(tag)?;
        let (mut scope, mut declared) = open.last().cloned().unwrap_or_default();
        scope.extend(attributes.extract_if(.., |(name, _)| *name == "xmlns" || name.starts_with("xmlns:")));
        let prefix = |name: &str| name.split_once(':').map_or(String::new(), |(prefix, _)| format!(":{prefix}"));
        let is_used = |declaration: &str| {
            let mut users = attributes.iter().map(|(name, _)| *name).filter(|name| name.contains(':')).chain([name]);
            users.any(|user| declaration["xmlns".len()..] == prefix(user))
        };
        let is_new = |declaration, iri| declared.get(declaration).unwrap_or(&"") != iri;
        let new: Vec<_> =
            scope.iter().filter(|&(key, iri)| is_used(key) && is_new(key, iri)).map(|(k, v)| (*k, *v)).collect();
        declared.extend(new.iter().copied());
        attributes.sort_by_key(|&(name, _)| match name.split_once(':') {
            Some((prefix, local)) => (scope.get(&*format!("xmlns:{prefix}")).copied().unwrap_or(XML), local),
            None => ("", name),
        });
        out.extend(["<", name]);
        for (name, value) in new.into_iter().chain(attributes) {
            out.extend([" ", name, "=\"", &value.replace('"', "&quot;"), "\""]);
        }
        out.push('>');
        open.push((scope, declared));
    }
    Some(out + &text(rest))
}

/// The name of a start tag, and the name and value of each attribute.
fn split_tag(tag: &str) -> Option<(&str, Vec<(&str, &str)>)> {
    let (name, mut rest) = tag[1..].split_at(tag[1..].find([' ', '\t', '\n', '>'])?);
    let mut attributes = Vec::new();
    while let Some((key, quoted)) = rest.split_once('=') {
        let mut characters = quoted.trim_start().chars();
        let quote = characters.next()?;
        let (value, after) = characters.as_str().split_once(quote)?;
        attributes.push((key.trim(), value));
        rest = after;
    }
    Some((name, attributes))
}
