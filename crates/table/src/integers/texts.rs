//! Reads the text that rows carry: their ids, and the columns that come back.

use std::collections::HashMap;

use ppknn_message::{Message, Setting, message};
use zeroize::Zeroizing;

use crate::cell::{self, Row};
use crate::columns::Plan;
use crate::error::{Line, quote};
use crate::grid::{Expectation, Grid, Names};
use crate::{Codebook, Error, ReadOptions, Result, Source, limits};

/// The ids and the returned text of a file's rows, by their [numbers](crate::Encoded::numbers).
#[derive(Clone, Default)]
pub struct Texts {
    ids: Zeroizing<Vec<String>>,
    returned: Zeroizing<Vec<String>>,
    columns: usize,
    /// The most bytes that a row returns.
    pub(super) longest: usize,
}

/// The spelling by which an id is known, so that `17.0` finds `17`.
pub fn id_key(text: &str) -> String {
    cell::key(cell::trim(text)).into_owned()
}

impl Texts {
    /// A row's [`id_key`], if the table has ids.
    pub fn id(&self, number: u32) -> Option<&str> {
        self.ids.get(number as usize - 1).map(String::as_str)
    }

    /// Its cell in each of the [returned columns](Codebook::returned_columns).
    pub fn returned(&self, number: u32) -> &[String] {
        &self.returned[(number as usize - 1) * self.columns..][..self.columns]
    }

    /// Those of the rows that are `kept`, whose numbers rise. The others' are empty.
    pub(super) fn read(
        codebook: &Codebook,
        plan: &Plan,
        kept: &[u32],
        is_append: bool,
    ) -> Result<Self> {
        let carried = &codebook.stored.carried;
        let mut texts = Self { columns: carried.returned.len(), ..Self::default() };
        if carried.id.is_none() && carried.returned.is_empty() {
            return Ok(texts);
        }
        let (places, mut lines) = (plan.places_of(carried.columns())?, Vec::new());
        let (id_place, returned) = places.split_at(usize::from(carried.id.is_some()));
        let (mut kept, titles) = (kept.iter().peekable(), &plan.titles);
        plan.grid.scan_columns(&|at| places.contains(&at), |block| {
            for row in block.rows() {
                lines.push(row.line());
                let is_kept = kept.next_if(|&&number| number as usize == lines.len()).is_some();
                if let (Some(column), &[place]) = (carried.id, id_place) {
                    if is_kept && codebook.gaps.has(row.get(place)) {
                        let problem = "the row has no id; give it one, or take the row out";
                        return Err(Error::at(row.line(), &titles[column], problem));
                    }
                    texts.ids.push(if is_kept {
                        id_key(&row.get(place).text())
                    } else {
                        String::new()
                    });
                }
                let cells = returned.iter().map(|&place| {
                    if is_kept { row.get(place).text().into() } else { String::new() }
                });
                texts.returned.extend(cells);
                let bytes = texts.returned(lines.len() as u32).iter().map(String::len).sum();
                if bytes > carried.returned_bytes {
                    return Err(too_long(row, [bytes, carried.returned_bytes], is_append));
                }
                texts.longest = texts.longest.max(bytes);
            }
            Ok(())
        })?;
        if kept.next().is_some() {
            return Err(Error::changed());
        }
        match carried.id.zip(texts.first_repeat(&lines)) {
            Some((column, (line, problem))) => Err(Error::at(line, &plan.titles[column], problem)),
            None => Ok(texts),
        }
    }

    fn first_repeat(&self, lines: &[Line]) -> Option<(Line, String)> {
        let mut seen = HashMap::with_capacity(self.ids.len());
        self.ids.iter().zip(lines).filter(|(id, _)| !id.is_empty()).find_map(|(id, &line)| {
            let earlier = seen.insert(id, line)?;
            Some((line, format!("{} is the id of {earlier} too; give each row its own", quote(id))))
        })
    }
}

fn too_long(row: Row<'_>, [bytes, room]: [usize; 2], is_append: bool) -> Error {
    let cause = format!("the returned text has {bytes} bytes, and there is room for {room}");
    let again = if is_append { "upload the whole table again with " } else { "pass " };
    let more = message![again, Setting::ReturnBytes.at(bytes as u64), " or more"];
    Error::on(
        row.line(),
        Message::from(cause).mend("shorten it").mend_if(bytes <= limits::RETURNED_BYTES, more),
    )
}

impl Codebook {
    /// The ids in a file: those under the name of the [column of ids](Self::id_column), or else one
    /// on each line.
    pub fn read_ids(&self, source: &Source) -> Result<Zeroizing<Vec<String>>> {
        let (source, name) = (source.clone().replayable()?, self.id_column().unwrap_or_default());
        let open = |has_header| {
            let read = ReadOptions { header: Some(has_header), ..ReadOptions::default() };
            Grid::open(&source, &read, Expectation::New(&[&name], &self.gaps), &mut Vec::new())
        };
        let is_named =
            self.stored.carried.id.is_some_and(|id| !self.stored.columns[id].name.is_empty());
        let named = open(true).ok().filter(|_| is_named).and_then(|grid| {
            let place = *Names::new(grid.names()?).find(&name).first()?;
            Some((grid, place))
        });
        let (grid, place) = match named {
            Some(found) => found,
            None => match open(false)? {
                grid if grid.width() == 1 => (grid, 0),
                _ => {
                    let cause =
                        format!("the file has several columns, and none is named {}", quote(&name));
                    return Err(Error::table(
                        message![cause]
                            .mend("give one id on each line, quoted if it has a comma or a space"),
                    ));
                }
            },
        };
        let mut ids = Zeroizing::new(Vec::new());
        grid.scan_columns(&|at| at == place, |block| {
            ids.extend(block.rows().map(|row| row.get(place).text().into_owned()));
            Ok(())
        })?;
        Ok(ids)
    }
}
