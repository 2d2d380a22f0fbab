//! What comes next in a query that is cut off at the cursor.

use gsmat::syntax::{TokenKind, tokenize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    /// Outside all braces.
    Clause,
    PrefixName,
    Subject,
    Predicate,
    Object,
    /// The object of `rdf:type`.
    Class,
    Expression,
    /// Within a string or a comment.
    Quoted,
}

impl Position {
    pub fn after(text: &str) -> Self {
        use Position::*;
        // Where each open bracket returns to.
        let mut outer = Vec::new();
        let (mut position, mut object, mut is_quoted) = (Clause, Object, false);
        for token in tokenize(text) {
            is_quoted = matches!(token.kind, TokenKind::Comment | TokenKind::UnclosedString);
            let spelled = token.text(text);
            position = match (spelled, position) {
                _ if token.is_blank() => position,
                ("{", _) => {
                    outer.push(if matches!(position, Clause | Expression) { position } else { Subject });
                    Subject
                }
                ("[", _) => {
                    outer.push(if position == Subject { Predicate } else { Subject });
                    Predicate
                }
                ("(", _) => {
                    outer.push(if position == Predicate { Object } else { position });
                    if position == Predicate { Predicate } else { Expression }
                }
                ("}" | "]" | ")", _) => outer.pop().unwrap_or(Clause),
                (_, Clause) if spelled.eq_ignore_ascii_case("PREFIX") => PrefixName,
                (_, Clause | PrefixName) => Clause,
                (_, Expression) => Expression,
                (".", _) => Subject,
                (";" | "/" | "|", _) => Predicate,
                (",", _) => object,
                ("a" | "rdf:type", Predicate) => Class,
                _ if matches!(token.kind, TokenKind::Symbol | TokenKind::LanguageTag) => position,
                _ if token.kind == TokenKind::Word => Subject,
                (_, Subject) => Predicate,
                (_, Predicate) => Object,
                _ => Subject,
            };
            if matches!(position, Object | Class) {
                object = position;
            }
        }
        if is_quoted { Quoted } else { position }
    }
}
