//! The grammar's classes of characters, and its escapes.

const NAME_START: u8 = 1;
const VARIABLE: u8 = 1 << 1;
const NAME: u8 = 1 << 2;
const ENDS_IRI: u8 = 1 << 3;
const STRUCTURE: u8 = 1 << 4;
const LETTER: u8 = NAME_START | VARIABLE | NAME;

/// The classes of each byte. One that is not ASCII has none.
static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < 128 {
        classes[byte as usize] = match byte {
            b'a'..=b'z' | b'A'..=b'Z' => LETTER,
            b'0'..=b'9' | b'_' => VARIABLE | NAME,
            b'-' => NAME,
            b'<' | b'"' | b'{' | b'}' => ENDS_IRI | STRUCTURE,
            0..=b' ' | b'>' | b'|' | b'^' | b'`' => ENDS_IRI,
            b'\'' | b'#' | b'(' | b')' | b'[' | b']' | b';' => STRUCTURE,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

#[inline(always)]
fn is_in(c: char, class: u8) -> bool {
    if c.is_ascii() { CLASSES[c as usize] & class != 0 } else { classes_past_ascii(c) & class != 0 }
}

#[cold]
fn classes_past_ascii(c: char) -> u8 {
    match u32::from(c) {
        0xC0..=0xD6 | 0xD8..=0xF6 | 0xF8..=0x2FF | 0x370..=0x37D | 0x37F..=0x1FFF | 0x200C..=0x200D => LETTER,
        0x2070..=0x218F | 0x2C00..=0x2FEF | 0x3001..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFFD => LETTER,
        0x10000..=0xEFFFF => LETTER,
        0xB7 | 0x300..=0x36F | 0x203F | 0x2040 => VARIABLE | NAME,
        _ => 0,
    }
}

/// `PN_CHARS_BASE`: what a prefix starts with.
#[inline]
pub fn is_name_start(c: char) -> bool {
    is_in(c, NAME_START)
}

/// What a `VARNAME` is made of.
#[inline]
pub fn is_variable_char(c: char) -> bool {
    is_in(c, VARIABLE)
}

/// `PN_CHARS`.
#[inline]
pub fn is_name_char(c: char) -> bool {
    is_in(c, NAME)
}

/// Whether no IRI between `<` and `>` may hold the byte.
#[inline]
pub fn ends_iri(byte: u8) -> bool {
    CLASSES[usize::from(byte)] & ENDS_IRI != 0
}

/// Whether the byte is a bracket or a `;`, or starts an IRI, a string or a comment.
#[inline]
pub fn is_structure(byte: u8) -> bool {
    CLASSES[usize::from(byte)] & STRUCTURE != 0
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
