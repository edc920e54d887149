//! k-NN in the clear on the owner's machine: the answers that the clouds give for the same table.

use ppknn_message::{Setting, Term, message};
use ppknn_protocol::{Ask, Question};
use ppknn_table::{Source, Task, Weighting, regress, vote};
use ppknn_wire::{Fault, rules};

use super::Table;
use crate::answer::Listed;
use crate::error::invalid;
use crate::{Answer, ClassifyOptions, Error, Event, Result};

impl Table {
    /// What [`Dataset::classify`](crate::Dataset::classify) would answer after an upload. It needs
    /// no cloud, and blocks. `listener` hears how the queries were read.
    pub fn classify(
        &self,
        queries: &Source,
        options: &ClassifyOptions,
        listener: impl FnMut(Event<'_>),
    ) -> Result<Vec<Answer>> {
        let question = options.label_question().map_err(Error::of)?;
        self.answer_all(queries, options, question, listener).map_err(Error::of)
    }

    /// The same for [`Dataset::neighbours`](crate::Dataset::neighbours).
    pub fn neighbours(
        &self,
        queries: &Source,
        options: &ClassifyOptions,
        listener: impl FnMut(Event<'_>),
    ) -> Result<Vec<Answer>> {
        let question = options.neighbours_question().map_err(Error::of)?;
        self.answer_all(queries, options, question, listener).map_err(Error::of)
    }

    fn answer_all(
        &self,
        queries: &Source,
        options: &ClassifyOptions,
        question: Question,
        mut listener: impl FnMut(Event<'_>),
    ) -> Result<Vec<Answer>, Fault> {
        self.check(question)?;
        let barred = self.codebook.barred_slots(&options.conditions).map_err(invalid)?;
        let queries = self.codebook.encode_queries(queries, &options.read).map_err(invalid)?;
        queries.notices.iter().for_each(|notice| listener(Event::of(notice)));
        let points = queries.values.chunks_exact(self.codebook.weights().len());
        let answers = points.enumerate().map(|(index, query)| {
            let mut answer = self.answer((query, &barred), question)?;
            answer.expect(&queries, index);
            Some(answer)
        });
        answers.collect::<Option<_>>().ok_or_else(|| Fault::internal("a row has no valid label"))
    }

    fn check(&self, Question { k, ask }: Question) -> Result<(), Fault> {
        let (rows, is_regression) = (self.rows(), self.task() == Task::Regression);
        let needs_list = is_regression || ask == Ask::Weighted || ask.is_list();
        Err(if k == 0 {
            rules::no_neighbour()
        } else if k > rows {
            invalid(message![
                format!("k is {k}, but the table has {rows} rows; lower "),
                Setting::K
            ])
        } else if is_regression && ask == Ask::Votes {
            invalid(
                message!["the table predicts numbers, so it has no votes"]
                    .mend(Term::Without(Setting::Votes)),
            )
        } else if let Some(cause) = self.invalid_rows().filter(|_| k > Question::MAX_LISTED) {
            rules::too_many_for(cause, k)
        } else if needs_list && k > Question::MAX_LISTED {
            rules::list_too_long(k)
        } else {
            return Ok(());
        })
    }

    pub(super) fn answer(
        &self,
        query: (&[u32], &[u16]),
        Question { k, ask }: Question,
    ) -> Option<Answer> {
        match &self.nearest(query, k)[..] {
            [] => Some(Answer::none()),
            nearest => Some(self.answer_of(nearest, ask)?.by(nearest.len(), k)),
        }
    }

    fn answer_of(&self, nearest: &[(usize, u64)], ask: Ask) -> Option<Answer> {
        let (codebook, table) = (&*self.codebook, &*self.encoded);
        let restored = |squared| {
            self.indexed.as_ref().map_or(squared, |each| each.index.coarsening().restored(squared))
        };
        let (weighting, count) = match ask {
            Ask::Label => (Weighting::Uniform, nearest.len()),
            Ask::Weighted => (Weighting::Distance, 1),
            Ask::Votes => {
                let mut counts = vec![0; codebook.classes().len()];
                nearest.iter().for_each(|&(row, _)| counts[table.classes[row] as usize] += 1);
                return Answer::of_votes(codebook, &counts);
            }
            Ask::Neighbours | Ask::Columns => {
                let listed = |&(row, squared): &(usize, u64)| Listed {
                    squared_distance: restored(squared),
                    row: table.numbers[row],
                    label: table.classes[row],
                    returned: table.texts.returned(table.numbers[row]).into(),
                };
                return Answer::of_list(codebook, &nearest.iter().map(listed).collect::<Vec<_>>());
            }
        };
        let label = match codebook.task() {
            Task::Regression => regress(table, nearest, weighting, codebook.metric()),
            _ => vote(table, nearest, weighting, codebook.metric()) as u64,
        };
        Answer::of_label(codebook, label, count)
    }
}
