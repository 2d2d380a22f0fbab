//! Writes the value of `rdf:parseType="Literal"`, which is exclusive canonical XML with comments: an element declares
//! just the namespaces that it is the first to use, and its attributes are sorted.

use std::collections::BTreeMap;

use super::elements::{Element, Scopes};
use super::is_space;

/// `declared` holds what the open elements of the value have declared.
pub fn start_tag(element: &Element, declared: &mut Scopes, out: &mut String) {
    let prefixed = element.attributes.iter().map(|(name, _)| name).filter(|name| !name.prefix.is_empty());
    let used = prefixed.chain([&element.name]).filter_map(|name| Some((name.prefix, name.namespace?)));
    let new: BTreeMap<_, _> = used.filter(|&(prefix, namespace)| declared.get(prefix) != Some(namespace)).collect();
    out.extend(["<", element.name.written]);
    for (prefix, namespace) in &new {
        out.extend([if prefix.is_empty() { " xmlns" } else { " xmlns:" }, prefix]);
        attribute_value(namespace, out);
    }
    declared.open(new.into_iter());
    let mut attributes: Vec<_> = element.attributes.iter().collect();
    attributes.sort_by_key(|(name, _)| (name.namespace, name.local));
    for (name, value) in attributes {
        out.extend([" ", name.written]);
        attribute_value(value, out);
    }
    out.push('>');
}

pub fn end_tag(name: &str, declared: &mut Scopes, out: &mut String) {
    declared.close();
    out.extend(["</", name, ">"]);
}

pub fn text(text: &str, out: &mut String) {
    escape(text, &['&', '<', '>', '\r'], out);
}

/// A comment or a processing instruction.
pub fn remark(token: &str, out: &mut String) {
    let instruction = token.strip_prefix("<?").and_then(|rest| rest.strip_suffix("?>")?.split_once(is_space));
    match instruction.map(|(target, data)| (target, data.trim_start_matches(is_space))) {
        Some((target, data)) => out.extend(["<?", target, if data.is_empty() { "" } else { " " }, data, "?>"]),
        None => out.push_str(token),
    }
}

fn attribute_value(value: &str, out: &mut String) {
    out.push_str("=\"");
    escape(value, &['&', '<', '"', '\t', '\n', '\r'], out);
    out.push('"');
}

fn escape(text: &str, special: &[char], out: &mut String) {
    for c in text.chars() {
        match c {
            _ if !special.contains(&c) => out.push(c),
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            _ => out.push_str(&format!("&#x{:X};", u32::from(c))),
        }
    }
}
