//! `alice-cli evaluate`.

use std::cmp::Reverse;

use clap::Args;
use indicatif::HumanCount;
use ppknn_client::{Evaluation, Fit, Task, Weighting};
use ppknn_protocol::Question;

use super::encoding::TableFile;
use super::summary;
use crate::terminal::text::{grid, row, significant};
use crate::terminal::{self, Failure, Status, indexing};

const EXAMPLES: &str = "\
Examples:
  alice-cli evaluate claims.csv --label risk
  alice-cli evaluate claims.csv --label risk --scale standard --bits 6 -k 5,10,50
  alice-cli evaluate houses.csv --task regression --label price";

/// The length of the bar of a k that is always right.
const BAR: f64 = 40.0;
/// With more classes a matrix would not fit a screen.
const MATRIX_CLASSES: usize = 30;
const CONFUSIONS_SHOWN: usize = 20;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Evaluate {
    /// The values of k to try
    #[arg(short, value_name = "N,...", value_delimiter = ',')]
    #[arg(default_value = "1,3,5,7,9,11,15,21,31", value_parser = clap::value_parser!(u32).range(1..))]
    k: Vec<u32>,
    #[command(flatten)]
    table: TableFile,
}

impl Evaluate {
    pub(super) fn run(self, status: &Status) -> Result<(), Failure> {
        let table = self.table.read(status)?;
        let ks: Vec<usize> = self.k.iter().map(|&k| k as usize).collect();
        let evaluation = table.evaluate(&ks)?;
        let (tested, rows) =
            (HumanCount(evaluation.tested as u64), summary::rows(table.rows() as u64));
        let best = best(&evaluation, table.task());
        if let Some(index) = table.index() {
            terminal::print(&format!("Index: {}.\n\n", indexing::quality(&index)))?;
        }
        terminal::print(&if table.task() == Task::Regression {
            let fits = fits(&evaluation);
            format!("{tested} of {rows}, each predicted from all the others:\n\n{fits}\n{best}")
        } else {
            format!(
                "{tested} of {rows}, each classified by all the others:\n\n{}\n{best}\n{}",
                chart(&evaluation),
                mistakes(table.classes(), &evaluation.confusion),
            )
        })
    }
}

fn best(&Evaluation { best_k, best: (k, weighting), .. }: &Evaluation, task: Task) -> String {
    let mut text = format!("Best k: {best_k}\n");
    let is_weighted = weighting != Weighting::Uniform;
    text += &if is_weighted {
        format!("Better still: -k {k} --weights {weighting}\n")
    } else {
        "Distance weights do no better.\n".to_owned()
    };
    if k > Question::MAX_LISTED && (is_weighted || task == Task::Regression) {
        text += "The clouds take a k of at most 100 for that.\n";
    }
    text
}

fn chart(Evaluation { accuracy, weighted_accuracy, best_k, .. }: &Evaluation) -> String {
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let mut rows = vec![row!["K", "ACCURACY", "WEIGHTED"]];
    rows.extend(accuracy.iter().zip(weighted_accuracy).map(|(&(k, right), &(_, weighted))| {
        let bar = "#".repeat((right * BAR).round() as usize);
        row![k, percent(right), percent(weighted), bar, if k == *best_k { "best" } else { "" }]
    }));
    grid(&rows, &[0, 1, 2])
}

fn fits(Evaluation { fit, weighted_fit, .. }: &Evaluation) -> String {
    let cells =
        |fit: &Fit| row![significant(fit.mean_absolute_error), format!("{:.4}", fit.r_squared)];
    let mut rows = vec![row!["K", "MEAN ABSOLUTE ERROR", "R²", "WEIGHTED: ERROR", "R²"]];
    let both = fit.iter().zip(weighted_fit);
    rows.extend(
        both.map(|((k, plain), (_, weighted))| [row![k], cells(plain), cells(weighted)].concat()),
    );
    grid(&rows, &[0, 1, 2, 3, 4])
}

fn mistakes(classes: &[String], confusion: &[Vec<usize>]) -> String {
    if classes.len() > MATRIX_CLASSES {
        return commonest_confusions(classes, confusion);
    }
    let line = |first: &str, rest: Vec<String>| [row![first], rest].concat();
    let mut rows = vec![line("", classes.to_vec())];
    rows.extend(classes.iter().zip(confusion).map(|(class, counts)| {
        line(
            class,
            counts.iter().map(|&n| if n == 0 { ".".into() } else { n.to_string() }).collect(),
        )
    }));
    let numbers: Vec<usize> = (1..=classes.len()).collect();
    format!("True class (down) and answer (across) at the best k:\n\n{}", grid(&rows, &numbers))
}

fn commonest_confusions(classes: &[String], confusion: &[Vec<usize>]) -> String {
    let mut wrong = Vec::new();
    for (actual, counts) in classes.iter().zip(confusion) {
        let answers = classes.iter().zip(counts).filter(|&(answer, &n)| answer != actual && n > 0);
        wrong.extend(answers.map(|(answer, &n)| (Reverse(n), actual, answer)));
    }
    wrong.sort();
    let mut rows = vec![row!["TRUE CLASS", "ANSWER", "ROWS"]];
    let shown = wrong.iter().take(CONFUSIONS_SHOWN);
    rows.extend(shown.map(|(Reverse(n), actual, answer)| row![actual, answer, n]));
    format!("The commonest mistakes at the best k:\n\n{}", grid(&rows, &[2]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_is_as_long_as_its_accuracy() {
        let mut evaluation = Evaluation::default();
        (evaluation.accuracy, evaluation.best_k) = (vec![(1, 0.1), (11, 0.25)], 11);
        evaluation.weighted_accuracy = vec![(1, 0.1), (11, 0.3)];
        let expected = " K  ACCURACY  WEIGHTED\n 1     10.0%     10.0%  ####\n\
                        11     25.0%     30.0%  ##########  best\n";
        assert_eq!(chart(&evaluation), expected);
        evaluation.best = (11, Weighting::Distance);
        let advice = "Best k: 11\nBetter still: -k 11 --weights distance\n";
        assert_eq!(best(&evaluation, Task::Classification), advice);
    }

    #[test]
    fn few_classes_get_a_matrix() {
        let text = mistakes(&["no".into(), "yes".into()], &[vec![12, 0], vec![3, 5]]);
        assert!(text.ends_with("\n     no  yes\nno   12    .\nyes   3    5\n"), "{text}");
    }

    #[test]
    fn many_classes_get_their_commonest_mistakes() {
        let classes: Vec<String> = (0..=MATRIX_CLASSES).map(|class| class.to_string()).collect();
        let mut confusion = vec![vec![0; classes.len()]; classes.len()];
        (confusion[0][0], confusion[1][2], confusion[4][3]) = (9, 1, 2);
        let text = mistakes(&classes, &confusion);
        assert!(text.ends_with("4           3          2\n1           2          1\n"), "{text}");
    }
}
