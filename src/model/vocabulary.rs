//! The IRIs that the engine itself gives a meaning to.

pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
pub const XSD_STRING: &str = "http://www.w3.org/2001/XMLSchema#string";
pub const XSD_BOOLEAN: &str = "http://www.w3.org/2001/XMLSchema#boolean";
pub const XSD_INTEGER: &str = "http://www.w3.org/2001/XMLSchema#integer";
pub const XSD_DECIMAL: &str = "http://www.w3.org/2001/XMLSchema#decimal";
pub const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
pub const RDF_LANG_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";

/// Whether this name, within the XSD namespace, is `integer` or a type derived from it.
pub fn is_integer_type(name: &str) -> bool {
    matches!(name, "integer" | "int" | "long" | "short" | "byte")
        || matches!(name.strip_prefix("unsigned"), Some("Long" | "Int" | "Short" | "Byte"))
        || matches!(name.strip_suffix("Integer"), Some("positive" | "negative" | "nonPositive" | "nonNegative"))
}
