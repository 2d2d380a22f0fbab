//! The grammar's classes of characters, and its escapes.

/// `PN_CHARS_BASE`: what a prefix starts with.
#[inline]
pub fn is_name_start(c: char) -> bool {
    c.is_ascii_alphabetic()
        || !c.is_ascii()
            && matches!(u32::from(c),
                0xC0..=0xD6 | 0xD8..=0xF6 | 0xF8..=0x2FF | 0x370..=0x37D | 0x37F..=0x1FFF | 0x200C..=0x200D
                | 0x2070..=0x218F | 0x2C00..=0x2FEF | 0x3001..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFFD
                | 0x10000..=0xEFFFF)
}

/// What a `VARNAME` is made of.
#[inline]
pub fn is_variable_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '0'..='9' | '_' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}' | '\u{2040}')
}

/// `PN_CHARS`.
#[inline]
pub fn is_name_char(c: char) -> bool {
    is_variable_char(c) || c == '-'
}

/// Whether a backslash may stand before this character in a prefixed name.
pub fn is_local_escape(c: char) -> bool {
    "_~.-!$&'()*+,;=/?#@%".contains(c)
}

/// The character that the `\uXXXX` or `\UXXXXXXXX` at the start of `text` names, and the escape's length.
pub fn code_point_escape(text: &str) -> Option<(char, usize)> {
    let length = match text.get(..2)? {
        "\\u" => 6,
        "\\U" => 10,
        _ => return None,
    };
    let code = text.get(2..length)?.chars().try_fold(0, |code, digit| Some(code << 4 | digit.to_digit(16)?))?;
    Some((char::from_u32(code)?, length))
}

/// As [`code_point_escape`], for any escape that a string may hold.
pub fn string_escape(text: &str) -> Option<(char, usize)> {
    let character = match text.as_bytes().get(1)? {
        b't' => '\t',
        b'b' => '\u{8}',
        b'n' => '\n',
        b'r' => '\r',
        b'f' => '\u{C}',
        &byte @ (b'"' | b'\'' | b'\\') => byte.into(),
        _ => return code_point_escape(text),
    };
    Some((character, 2))
}

/// Appends `text` with its escapes read. The error is the position of the first that `escape` does not know.
pub fn unescape(text: &str, escape: fn(&str) -> Option<(char, usize)>, out: &mut String) -> Result<(), usize> {
    let mut done = 0;
    while let Some(found) = memchr::memchr(b'\\', &text.as_bytes()[done..]) {
        let at = done + found;
        let (character, length) = escape(&text[at..]).ok_or(at)?;
        out.push_str(&text[done..at]);
        out.push(character);
        done = at + length;
    }
    out.push_str(&text[done..]);
    Ok(())
}
