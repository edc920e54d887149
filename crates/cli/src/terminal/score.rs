//! How well the answers match the labels that the queries carry, and how many lack rows.

use indicatif::HumanCount;
use ppknn_client::{Answer, Event, Fit};

use super::Status;
use super::text::{count, significant};

#[derive(Default)]
pub(crate) struct Score {
    labelled: u64,
    right: u64,
    /// Under regression, each true value and its prediction.
    values: Vec<(f64, f64)>,
    /// The queries that fewer than k rows answered, and those that got no answer.
    short: u64,
    unanswered: u64,
}

impl Score {
    pub(crate) fn add(&mut self, answers: &[Answer]) {
        for found in answers.iter().filter_map(|answer| answer.rows_found) {
            *if found == 0 { &mut self.unanswered } else { &mut self.short } += 1;
        }
        let has_label =
            |answer: &&Answer| answer.neighbours.is_empty() && answer.rows_found != Some(0);
        for answer in answers.iter().filter(has_label) {
            if answer.value.is_some() {
                self.values.extend(answer.expected_value.zip(answer.value));
            } else if let Some(expected) = &answer.expected {
                self.labelled += 1;
                self.right += u64::from(*expected == answer.label);
            }
        }
    }

    pub(crate) fn report(self, is_indexed: bool, status: &Status) {
        for (number, fate) in [
            (self.short, "found fewer than k rows, and those answered"),
            (self.unanswered, "found too few rows, and got no answer"),
        ] {
            if number > 0 {
                status
                    .show(Event::Warning(&format!("{} {fate}", count(number, "query", "queries"))));
            }
        }
        if is_indexed && self.short + self.unanswered > 0 {
            status.show(Event::Note("with an index, only rows of the clusters near a query can answer, and a narrow filter leaves few of those"));
        }
        let queries = |number| count(number, "labelled query", "labelled queries");
        if self.labelled > 0 {
            status.say(&format!(
                "accuracy: {:.1}% ({} of {})",
                100.0 * self.right as f64 / self.labelled as f64,
                HumanCount(self.right),
                queries(self.labelled),
            ));
        }
        if let Some(fit) = Fit::of(self.values.iter().copied()) {
            status.say(&format!(
                "mean absolute error: {}, R²: {:.4} ({})",
                significant(fit.mean_absolute_error),
                fit.r_squared,
                queries(self.values.len() as u64),
            ));
        }
    }
}
