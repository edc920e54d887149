//! One sheet of a workbook, as rows.

use std::cell::RefCell;
use std::ops::ControlFlow;

use calamine::{SheetType, SheetVisible};

use ppknn_message::{Setting, message};

use super::book::{Book, Kind};
use super::merges::{Filler, Merges};
use super::value::{self, Clocks};
use crate::bytes::Input;
use crate::cell::Record;
use crate::error::{Line, quote, quote_some};
use crate::formats::format::{Format, Hint, Visit, sample};
use crate::{Decimal, Error, Notice, ReadOptions, Result};

pub(crate) struct Sheet {
    book: RefCell<Book>,
    index: usize,
    merges: Merges,
    clocks: Clocks,
    decimal: Option<Decimal>,
}

impl Sheet {
    pub(crate) fn open(
        input: &Input,
        kind: Kind,
        options: &ReadOptions,
        notices: &mut Vec<Notice>,
    ) -> Result<Self> {
        let book = Book::open(input, kind)?;
        let sheets = book.sheets().to_vec();
        let mut sheet = Self {
            book: book.into(),
            index: 0,
            merges: Merges::default(),
            clocks: Clocks::default(),
            decimal: options.decimal,
        };
        sheet.index = match &options.sheet {
            Some(given) => named(&sheets, given)?,
            None => sheet.first_table(&sheets, notices)?,
        };
        sheet.merges = sheet.book.get_mut().merges(sheet.index)?.into();
        sheet.clocks = Clocks::of(sheet.book.get_mut(), sheet.index)?;
        Ok(sheet)
    }

    fn first_table(
        &mut self,
        sheets: &[calamine::Sheet],
        notices: &mut Vec<Notice>,
    ) -> Result<usize> {
        let mut filled = Vec::new();
        for (index, sheet) in sheets.iter().enumerate() {
            if sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible {
                self.index = index;
                let (rows, outcome) = sample(self, 30);
                outcome?;
                let is_note = rows.iter().filter(|row| row.filled() > 1).count() < 2;
                filled.extend(rows.first().map(|_| (is_note, index)));
            }
        }
        // A cover sheet of single cells comes after any sheet that looks like a table.
        filled.sort_unstable();
        let names: Vec<_> = filled.iter().map(|&(_, index)| &sheets[index].name).collect();
        let Some((first, others)) = names.split_first() else {
            return Err(Error::table("the workbook's visible sheets are empty"));
        };
        if !others.is_empty() {
            let (first, others) = (quote(first), quote_some(others));
            let mend = message![Setting::Sheet, format!(" chooses from {others}")];
            notices.push(Notice::note(message![format!("read sheet {first}")].mend(mend)));
        }
        Ok(filled[0].1)
    }
}

impl Format for Sheet {
    fn scan(&self, visit: Visit<'_>) -> Result<()> {
        let (mut record, mut filler) = (Record::default(), Filler::new(&self.merges));
        let (mut current, mut flow) = (0, ControlFlow::Continue(()));
        record.start(Line::Row(1));
        self.book.borrow_mut().scan(self.index, &mut |(row, column), value| {
            if (row, column as usize) < (current, record.len()) {
                return Err(Error::damaged("workbook", "its cells are out of order"));
            }
            if row != current {
                flow = visit(filler.fill(current, &record)?)?;
                current = row;
                record.start(Line::Row(u64::from(row) + 1));
            }
            (record.len()..column as usize).try_for_each(|_| record.push(""))?;
            value::push(value, self.decimal, self.clocks.get(column), &mut record).map(|()| flow)
        })?;
        if flow.is_break() { Ok(()) } else { visit(filler.fill(current, &record)?).map(drop) }
    }

    fn is_ragged(&self) -> bool {
        true
    }

    fn take_hint(&mut self, column: usize, hint: Hint) {
        self.clocks.set(column as u32, hint);
    }
}

fn named(sheets: &[calamine::Sheet], given: &str) -> Result<usize> {
    let names: Vec<_> = sheets.iter().map(|sheet| &sheet.name).collect();
    let is_given = |name: &&String| name.trim().to_lowercase() == given.trim().to_lowercase();
    let numbered =
        || given.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < names.len());
    names.iter().position(is_given).or_else(numbered).ok_or_else(|| {
        let (given, names) = (quote(given), quote_some(&names));
        Error::usage(message![Setting::Sheet, format!(" {given}: no such sheet among {names}")])
    })
}
