//! Bars, and the spy plot of a matrix.

use gsmat::catalog::Matrix;

use super::{Line, Span, style, text};

/// A bar of this share of `width`, padded to it. Anything above zero shows.
pub fn bar(share: f64, width: usize) -> String {
    const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = ((share.clamp(0.0, 1.0) * (width * 8) as f64).round() as usize).max(usize::from(share > 0.0));
    text::fit(&("█".repeat(eighths / 8) + EIGHTHS[eighths % 8]), width)
}

/// `counts` are of the degrees 1, 2 to 3, 4 to 7 and so on. Each line also has the share up to its degree.
pub fn histogram(title: &str, counts: &[u64], width: usize) -> Vec<Line> {
    let (total, most) = (counts.iter().sum::<u64>() as f64, counts.iter().copied().max().unwrap_or(1) as f64);
    let mut lines = vec![Line::styled(format!("{:>13} {title:>13} {:>8}", "degree", "so far"), style::STRONG)];
    let mut so_far = 0;
    for (bin, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0) {
        so_far += count;
        let bound = |degree: u64| if degree < 1 << 16 { degree.to_string() } else { text::rough(degree as f64) };
        let range = if bin == 0 { "1".into() } else { format!("{}–{}", bound(1 << bin), bound((2 << bin) - 1)) };
        let figures = format!("{range:>13} {:>13} {:>7.2}% ", text::count(count), so_far as f64 / total * 100.0);
        let bar = bar(count as f64 / most, width.clamp(42, 78) - 38);
        lines.push(Line::from(vec![figures.into(), Span::styled(bar, style::ACCENT)]));
    }
    lines
}

/// The pattern of non-zeros, subjects down and objects across, in Braille characters of two by four dots.
///
/// The axes hold only the terms that the matrix uses, in the order of the terms. Where entries would fill most dots,
/// the dots are dithered by density, so that the plot is not one solid block.
pub fn spy(matrix: &Matrix<'_>, width: usize, height: usize) -> Vec<String> {
    const DOTS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
    const DITHER: [[u8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];
    // Many terms share a bin, or each of few terms has a bin that is several dots long.
    let [subjects, objects] = matrix.shape().map(|terms| terms as usize);
    let (rows, columns) = (subjects.min(height * 4).max(1), objects.min(width * 2).max(1));
    let (bin_height, bin_width) = ((height * 4 / rows).clamp(1, 4), (width * 2 / columns).clamp(1, 4));
    let counts = matrix.density(rows, columns).concat();
    let mut filled: Vec<_> = counts.iter().copied().filter(|&count| count > 0).collect();
    filled.sort_unstable();
    let is_crowded = filled.len() * 3 > counts.len();
    // A few hubs would leave everything else blank, so full ink is for the densest twentieth.
    let dense = filled.get(filled.len() * 19 / 20).map_or(1.0, |&count| f64::from(count));
    let is_inked = |x: usize, y: usize| {
        let (column, row) = (x / bin_width, y / bin_height);
        let count = if column < columns && row < rows { counts[row * columns + column] } else { 0 };
        count > 0 && (!is_crowded || f64::from(count) / dense * 16.0 > f64::from(DITHER[y % 4][x % 4]))
    };
    let character = |x: usize, y: usize| {
        let dots = (0..8).filter(|dot| is_inked(x * 2 + dot % 2, y * 4 + dot / 2)).map(|dot| DOTS[dot / 2][dot % 2]);
        char::from_u32(0x2800 + dots.sum::<u32>()).filter(|&dots| dots != '\u{2800}').unwrap_or(' ')
    };
    let line = |y| (0..(columns * bin_width).div_ceil(2)).map(|x| character(x, y)).collect();
    (0..(rows * bin_height).div_ceil(4)).map(line).collect()
}
