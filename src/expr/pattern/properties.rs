//! The sets of characters that XPath has and the `regex` crate lacks: Unicode's blocks, and those of XML names.

use std::sync::LazyLock;

use hashbrown::HashMap;

type Ranges = Vec<(char, char)>;

const NAME_START: [(char, char); 16] = [
    (':', ':'),
    ('A', 'Z'),
    ('_', '_'),
    ('a', 'z'),
    ('\u{C0}', '\u{D6}'),
    ('\u{D8}', '\u{F6}'),
    ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'),
    ('\u{37F}', '\u{1FFF}'),
    ('\u{200C}', '\u{200D}'),
    ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'),
    ('\u{3001}', '\u{D7FF}'),
    ('\u{F900}', '\u{FDCF}'),
    ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];
const NAME_REST: [(char, char); 5] =
    [('-', '.'), ('0', '9'), ('\u{B7}', '\u{B7}'), ('\u{300}', '\u{36F}'), ('\u{203F}', '\u{2040}')];

/// Names that Unicode has since changed, which XML Schema keeps, and the blocks that hold no characters.
const OTHER_BLOCKS: [(&str, &[(char, char)]); 7] = [
    ("Greek", &[('\u{370}', '\u{3FF}')]),
    ("CyrillicSupplementary", &[('\u{500}', '\u{52F}')]),
    ("CombiningMarksforSymbols", &[('\u{20D0}', '\u{20FF}')]),
    ("PrivateUse", &[('\u{E000}', '\u{F8FF}'), ('\u{F0000}', '\u{FFFFD}'), ('\u{100000}', '\u{10FFFD}')]),
    ("HighSurrogates", &[]),
    ("HighPrivateUseSurrogates", &[]),
    ("LowSurrogates", &[]),
];

static BLOCKS: LazyLock<HashMap<String, Ranges>> = LazyLock::new(|| {
    // Every block starts at a multiple of 16.
    let starts = (0..=char::MAX.into()).step_by(16).filter_map(char::from_u32);
    let blocks = starts.filter_map(|start| {
        let block = unicode_blocks::find_unicode_block(start).filter(|block| block.start() == u32::from(start))?;
        Some((loosely(block.name()), vec![(start, char::from_u32(block.end())?)]))
    });
    blocks.chain(OTHER_BLOCKS.map(|(name, ranges)| (loosely(name), ranges.to_vec()))).collect()
});

/// The characters of `\p{name}`. `None` leaves the name to the crate.
pub fn ranges(name: &str) -> Option<Ranges> {
    match name {
        "XmlNameStart" => Some(NAME_START.to_vec()),
        "XmlName" => Some([&NAME_START[..], &NAME_REST].concat()),
        _ => name.strip_prefix("Is").and_then(|block| BLOCKS.get(&loosely(block)).cloned()),
    }
}

/// Unicode compares the names of blocks without their case, spaces, hyphens and underscores.
fn loosely(name: &str) -> String {
    name.replace([' ', '-', '_'], "").to_ascii_lowercase()
}
