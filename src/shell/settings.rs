//! The values that settings take, read from the words of an option or a command.

use std::time::Duration;

use gsmat::{Format, GpuMode, Planner};

use super::failure::Failure;

/// How results are laid out: in a format of the library, or in one of the shell's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Table,
    Vertical,
    Markdown,
    Spreadsheet,
    Standard(Format),
}

/// The words for the values of one setting.
pub type Choices<T> = &'static [(&'static str, T)];

pub const LAYOUTS: Choices<Layout> = &[
    ("table", Layout::Table),
    ("vertical", Layout::Vertical),
    ("markdown", Layout::Markdown),
    ("spreadsheet", Layout::Spreadsheet),
    ("tsv", Layout::Standard(Format::Tsv)),
    ("csv", Layout::Standard(Format::Csv)),
    ("json", Layout::Standard(Format::Json)),
    ("xml", Layout::Standard(Format::Xml)),
    ("ntriples", Layout::Standard(Format::NTriples)),
    ("turtle", Layout::Standard(Format::Turtle)),
];
pub const PLANNERS: Choices<Planner> = &[("cost", Planner::Cost), ("paper", Planner::Paper)];
pub const GPU_MODES: Choices<GpuMode> = &[("on", GpuMode::On), ("off", GpuMode::Off), ("auto", GpuMode::Auto)];
pub const SWITCH: Choices<bool> = &[("on", true), ("off", false)];

pub fn names<T>(choices: Choices<T>) -> Vec<&'static str> {
    choices.iter().map(|(name, _)| *name).collect()
}

pub fn name_of<T: PartialEq>(choices: Choices<T>, value: T) -> &'static str {
    choices.iter().find(|(_, choice)| *choice == value).map_or("", |(name, _)| name)
}

pub fn choose<T: Copy>(choices: Choices<T>, word: &str) -> Result<T, Failure> {
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
    let refusal = || Failure::new(format!("`{word}` is not one of {}", names(choices).join(", ")));
    found.map(|(_, value)| *value).ok_or_else(refusal)
}

/// Splits `16MiB` into 16 and `mib`. The number is finite and not negative.
fn quantity(word: &str) -> Option<(f64, String)> {
    let number = word.trim_end_matches(char::is_alphabetic);
    let value: f64 = number.trim().replace('_', "").parse().ok()?;
    (value >= 0.0 && value.is_finite()).then(|| (value, word[number.len()..].to_lowercase()))
}

/// Bytes. `K`, `M`, `G` and `T` count in 1,024s, alone or before `iB`, and in 1,000s before `B`.
pub fn size(word: &str) -> Result<u64, Failure> {
    let bytes = quantity(word).and_then(|(number, unit)| {
        let power = unit.chars().next().and_then(|letter| "kmgt".find(letter)).map_or(0, |position| position + 1);
        let step: f64 = match &unit[power.min(1)..] {
            "" => 1024.0,
            "ib" if power > 0 => 1024.0,
            "b" => 1000.0,
            _ => return None,
        };
        Some((number * step.powi(power as i32)) as u64)
    });
    let refusal = || Failure::new(format!("`{word}` is not a size, such as 512MiB or 8GB"));
    bytes.filter(|&bytes| bytes > 0).ok_or_else(refusal)
}

/// A whole number, which may end in `k`, `M` or `G`.
pub fn count(word: &str) -> Result<u64, Failure> {
    let number = quantity(word).and_then(|(number, unit)| {
        let power = ["", "k", "m", "g"].iter().position(|name| *name == unit)?;
        let count = number * 1000f64.powi(power as i32);
        ((count - count.round()).abs() < 1e-6).then_some(count.round() as u64)
    });
    number.ok_or_else(|| Failure::new(format!("`{word}` is not a whole number, such as 40 or 10M")))
}

pub fn seconds(word: &str) -> Result<Duration, Failure> {
    let time = quantity(word).and_then(|(number, unit)| match unit.as_str() {
        "" | "s" => Duration::try_from_secs_f64(number).ok(),
        "ms" => Duration::try_from_secs_f64(number / 1e3).ok(),
        _ => None,
    });
    time.ok_or_else(|| Failure::new(format!("`{word}` is not a number of seconds, such as 30 or 0.5")))
}

/// `None` for the words that lift a limit.
pub fn limit<T>(word: &str, read: fn(&str) -> Result<T, Failure>) -> Result<Option<T>, Failure> {
    if matches!(word, "off" | "none" | "all" | "0") { Ok(None) } else { read(word).map(Some) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        let sizes = ["4096", "16MiB", "16m", "1.5 GiB", "2GB", "10b"].map(|word| size(word).unwrap());
        assert_eq!(sizes, [4096, 16 << 20, 16 << 20, 3 << 29, 2_000_000_000, 10]);
        for word in ["", "MiB", "-1G", "1iB", "1 parsec", "NaN", "inf", "1é"] {
            assert!(size(word).is_err(), "{word}");
        }
    }

    #[test]
    fn counts_are_whole() {
        assert_eq!(
            ["7", "10M", "1.1k", "1e6", "1_000"].map(|word| count(word).unwrap()),
            [7, 10_000_000, 1100, 1_000_000, 1000]
        );
        assert!(count("1.5").is_err() && count("-1").is_err());
    }
}
