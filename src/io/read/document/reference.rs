//! Resolves relative references by RFC 3986. `oxiri` leaves the dot segments of a base, and of `//host/../a`, in place.

use oxiri::Iri;

use crate::sparql::has_scheme;

/// Nothing is validated here: the sink judges the terms that reach it.
pub fn resolve(base: Option<&Iri<String>>, reference: &str) -> String {
    let Some(base) = base.map(Iri::as_str).filter(|_| !has_scheme(reference)) else { return reference.into() };
    let (path, suffix) = split_before(reference, &['?', '#']);
    if path.is_empty() {
        let ends: &[char] = if suffix.starts_with('?') { &['?', '#'] } else { &['#'] };
        return [split_before(base, ends).0, suffix].concat();
    }
    let base = split_before(base, &['?', '#']).0;
    let (scheme, base) = base.split_at(base.find(':').map_or(0, |colon| colon + 1));
    let ((authority, base_path), (own_authority, path)) = (split_authority(base), split_authority(path));
    let folder = match base_path.rfind('/') {
        _ if !own_authority.is_empty() || path.starts_with('/') => "",
        None if !authority.is_empty() => "/",
        slash => &base_path[..slash.map_or(0, |slash| slash + 1)],
    };
    let authority = if own_authority.is_empty() { authority } else { own_authority };
    [scheme, authority, &without_dot_segments(&[folder, path].concat()), suffix].concat()
}

fn split_before<'t>(text: &'t str, ends: &[char]) -> (&'t str, &'t str) {
    text.split_at(text.find(ends).unwrap_or(text.len()))
}

fn split_authority(text: &str) -> (&str, &str) {
    text.split_at(text.strip_prefix("//").map_or(0, |rest| 2 + split_before(rest, &['/']).0.len()))
}

fn without_dot_segments(path: &str) -> String {
    let (root, path) = path.split_at(usize::from(path.starts_with('/')));
    let mut kept = Vec::new();
    for segment in path.split_inclusive('/') {
        match segment {
            "." | "./" => {}
            ".." | "../" => _ = kept.pop(),
            _ => kept.push(segment),
        }
    }
    [root, &kept.concat()].concat()
}
