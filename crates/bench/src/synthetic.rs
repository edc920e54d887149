//! A random table of any size.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::str::FromStr;

use ppknn_client::Task;
use ppknn_protocol::Shape;
use rand::RngExt;

/// The size of a table of uniformly random values and classes.
#[derive(Clone, Copy)]
pub struct Synthetic {
    rows: usize,
    columns: usize,
    values: usize,
    classes: usize,
}

impl Synthetic {
    /// Under regression, the labels are the whole numbers below the number of classes.
    pub(crate) fn write(self, path: &Path, task: Task) -> io::Result<()> {
        let mut file = BufWriter::new(File::create(path)?);
        let mut rng = ppknn_crypto::random::rng();
        (1..=self.columns).try_for_each(|column| write!(file, "x{column},"))?;
        writeln!(file, "class")?;
        let prefix = if task == Task::Regression { "" } else { "c" };
        for _ in 0..self.rows {
            (0..self.columns)
                .try_for_each(|_| write!(file, "{},", rng.random_range(..self.values)))?;
            writeln!(file, "{prefix}{}", rng.random_range(..self.classes))?;
        }
        file.flush()
    }
}

impl FromStr for Synthetic {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const MOST_CELLS: usize = 1 << 30;
        let numbers: Result<Vec<usize>, _> = text.split(',').map(str::parse).collect();
        let Ok(&[rows, columns, values, classes]) = numbers.as_deref() else {
            return Err("give four whole numbers, such as 20000,16,16,4".into());
        };
        for (name, number, range) in [
            ("ROWS", rows, 2..=Shape::MAX_ROWS),
            ("COLUMNS", columns, 1..=Shape::MAX_FEATURES.min(MOST_CELLS / rows.max(1))),
            ("VALUES", values, 2..=1 << 24),
            ("CLASSES", classes, 2..=Shape::MAX_CLASSES),
        ] {
            if !range.contains(&number) {
                return Err(format!("{name} must be from {} to {}", range.start(), range.end()));
            }
        }
        Ok(Self { rows, columns, values, classes })
    }
}
