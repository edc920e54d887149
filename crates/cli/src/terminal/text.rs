//! Text from a table stays text: on a terminal, in a spreadsheet, and in aligned columns.

use std::borrow::Cow;

use console::{Alignment, measure_text_width, pad_str, truncate_str};
use indicatif::HumanCount;

/// The widest cell of a grid.
const MAX_CELL: usize = 100;

/// Whether a character could command a terminal, break a line, or reorder the text after it.
pub(crate) fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Spells out unsafe characters, as `\n` or `\u{1b}`.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let spell = |c: char| if is_unsafe(c) { c.escape_default().collect() } else { String::from(c) };
    text.chars().map(spell).collect()
}

/// A CSV cell that no spreadsheet takes for a formula. Numbers, such as the label -1, stay.
pub(crate) fn inert(text: &str) -> Cow<'_, str> {
    let text = printable(text);
    let start = text.trim_start();
    let is_number = |digits: &str| digits.chars().all(|c| c.is_ascii_digit() || c == '.');
    let is_formula = start.starts_with(['=', '@', '＝', '＠', '＋', '－'])
        || start.strip_prefix(['+', '-']).is_some_and(|rest| !is_number(rest));
    if is_formula { format!("'{text}").into() } else { text }
}

/// "1 row", "1,728 rows".
pub(crate) fn count(number: u64, one: &str, many: &str) -> String {
    format!("{} {}", HumanCount(number), if number == 1 { one } else { many })
}

/// To five significant digits, since the unit may be any.
pub(crate) fn significant(number: f64) -> String {
    format!("{number:.4e}").parse().unwrap_or(number).to_string()
}

/// The first `most` items with commas between them, and how many are left out.
pub(crate) fn some_of(items: &[impl ToString], most: usize) -> String {
    let shown: Vec<String> = items.iter().take(most).map(ToString::to_string).collect();
    let shown = printable(&shown.join(", ")).into_owned();
    match items.len().saturating_sub(most) {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}

/// Rows of cells in aligned columns. `right` lists the columns of numbers.
pub(crate) fn grid(rows: &[Vec<String>], right: &[usize]) -> String {
    let fit = |cell: &String| truncate_str(&printable(cell), MAX_CELL, "...").into_owned();
    let rows: Vec<Vec<String>> = rows.iter().map(|row| row.iter().map(fit).collect()).collect();
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| measure_text_width(cell)).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| {
            let side = if right.contains(&column) { Alignment::Right } else { Alignment::Left };
            pad_str(cell, widths[column], side, None)
        });
        format!("{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// One row of a [`grid`], from anything that can be shown.
macro_rules! row {
    ($($cell:expr),*) => { vec![$($cell.to_string()),*] };
}
pub(crate) use row;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_escape_sequence_or_line_break_gets_through() {
        assert_eq!(printable("a\x1b[2J\nb\u{9b}\u{202e}"), r"a\u{1b}[2J\nb\u{9b}\u{202e}");
        assert_eq!(printable(r#"Zoë's "猫" \ 1"#), r#"Zoë's "猫" \ 1"#);
    }

    #[test]
    fn formulas_are_disarmed_and_numbers_are_not() {
        for formula in ["=1+1", " =A1", "@SUM(A1)", "+A1", "-2+3", "-cmd|x"] {
            assert_eq!(inert(formula), format!("'{formula}"));
        }
        for plain in ["-1", "+1", "-0.5", "+", "-", "a=b", "<=50K", ""] {
            assert_eq!(inert(plain), plain);
        }
        assert_eq!(inert("\t=1"), r"\t=1");
    }

    #[test]
    fn columns_line_up_under_wide_characters() {
        let rows = [row!["name", "n", "x"], row!["猫", 100, ""], row!["a\tb", 7, "y"]];
        assert_eq!(grid(&rows, &[1]), "name    n  x\n猫    100\na\\tb    7  y\n");
    }

    #[test]
    fn numbers_of_any_size_keep_five_digits() {
        let shown = [1234567.0, 1.234567, 0.000_012_345_67, 0.0].map(significant);
        assert_eq!(shown, ["1234600", "1.2346", "0.000012346", "0"]);
    }

    #[test]
    fn long_lists_are_cut() {
        assert_eq!(some_of(&[1, 2, 3], 3), "1, 2, 3");
        assert_eq!(some_of(&[1, 2, 3], 2), "1, 2 and 1 more");
    }
}
