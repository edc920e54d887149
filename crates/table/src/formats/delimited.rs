//! Text with a delimiter between cells, and how to tell which.

use ppknn_message::{Setting, message};

use super::format::{Format, Visit, commonest, sample};
use crate::bytes::Text;
use crate::cell::Record;
use crate::cell::Splitter;
use crate::error::Line;
use crate::{Error, ReadOptions, Result, cell};

const MARKS: [u8; 4] = [b'\t', b';', b'|', b','];
const SAMPLE_ROWS: usize = 100;

pub(super) struct Delimited {
    text: Text,
    delimiter: u8,
    /// Excel's `sep=;` on the first line.
    is_declared: bool,
    has_pairs: bool,
}

impl Delimited {
    pub(super) fn open(text: Text, options: &ReadOptions, has_pairs: bool) -> Result<Self> {
        let declared = text.lines()?.next_line()?.and_then(|(_, line)| {
            match line.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
                [mark] if mark.is_ascii() => Some(*mark),
                _ => None,
            }
        });
        let delimiter = match options.delimiter.map(|delimiter| delimiter.0).or(declared) {
            Some(delimiter) => delimiter,
            None => detect(&text, has_pairs)?,
        };
        Ok(Self { text, delimiter, is_declared: declared.is_some(), has_pairs })
    }
}

impl Format for Delimited {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let mut splitter = Splitter::new(self.delimiter).with_pairs(self.has_pairs);
        let mut record = Record::default();
        let mut lines = self.text.lines()?;
        if self.is_declared {
            lines.next_line()?;
        }
        while let Some((line, text)) = lines.next_line()? {
            if text.is_empty() && !splitter.is_in_quotes() {
                continue;
            }
            if splitter.feed(line, text, &mut record)? && visit(&record)?.is_break() {
                return Ok(());
            }
        }
        splitter.finish(&record)
    }

    fn delimiter(&self) -> Option<u8> {
        Some(self.delimiter)
    }
}

/// How well a delimiter explains the first rows.
struct Trial {
    delimiter: u8,
    line: Line,
    /// Whether several rows have the same three or more cells, which prose seldom has.
    is_grid: bool,
    /// The share of rows that have the commonest width.
    regularity: f64,
    /// The share of cells that are numbers or dates.
    quantities: f64,
    /// The share of cells that are text with another delimiter in it.
    leftovers: f64,
}

impl Trial {
    fn run(text: &Text, delimiter: u8, has_pairs: bool) -> Option<Self> {
        let format = Delimited { text: text.clone(), delimiter, is_declared: false, has_pairs };
        // A broken quote is reported when the file is read; the rows above it still count.
        let (mut rows, _) = sample(&format, SAMPLE_ROWS);
        if !rows.iter().all(Record::is_comment) {
            rows.retain(|row| !row.is_comment());
        }
        // Titles may outnumber the rows of a short table, but they do not end it.
        let titles = rows.iter().take_while(|row| row.len() == 1).count();
        let has_mark =
            |text: &str| text.bytes().any(|byte| byte != delimiter && MARKS.contains(&byte));
        let excused = rows[..titles].iter().filter(|title| !has_mark(title.get(0))).count();
        let total = rows.len() as f64 - excused as f64 * 0.75;
        let width = commonest(rows[titles..].iter().map(Record::len)).filter(|&width| width > 1)?;
        rows.retain(|row| row.len() == width);
        let (mut quantities, mut leftovers) = (0.0, 0.0);
        for text in rows.iter().flat_map(Record::cells) {
            if cell::is_quantity(text) {
                quantities += 1.0;
            } else if has_mark(text) {
                leftovers += 1.0;
            }
        }
        let cells = (rows.len() * width) as f64;
        Some(Self {
            delimiter,
            line: rows[0].line,
            is_grid: width > 2 && rows.len() > 1,
            regularity: rows.len() as f64 / total,
            quantities: quantities / cells,
            leftovers: leftovers / cells,
        })
    }

    fn score(&self) -> f64 {
        2.0 * self.regularity + self.quantities - self.leftovers
    }

    /// Spaces also pad cells and part words, so they must explain the file better than a mark.
    fn beats(&self, mark: Option<&Self>) -> bool {
        let Some(mark) = mark else { return self.quantities > 0.0 || self.is_grid };
        let is_open = mark.delimiter == b',' || mark.regularity < self.regularity - 0.2;
        is_open && self.leftovers == 0.0 && self.score() > mark.score()
    }
}

fn detect(text: &Text, has_pairs: bool) -> Result<u8> {
    let mut trials: Vec<_> =
        MARKS.iter().filter_map(|&mark| Trial::run(text, mark, has_pairs)).collect();
    trials.sort_by(|a, b| b.score().total_cmp(&a.score()));
    if Trial::run(text, b' ', has_pairs).is_some_and(|spaces| spaces.beats(trials.first())) {
        return Ok(b' ');
    }
    match trials.as_slice() {
        [best, next, ..] if best.score() == next.score() => {
            let [one, other] = [best, next].map(|trial| char::from(trial.delimiter));
            let cause = message![format!("{one:?} or {other:?} may separate the cells")];
            Err(Error::on(best.line, cause.mend(Setting::Delimiter)))
        }
        [best, ..] => Ok(best.delimiter),
        [] => Ok(b','),
    }
}
