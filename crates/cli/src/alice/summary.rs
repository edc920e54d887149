//! What an upload says of a table before it sends it.

use ppknn_client::{Protocol, Table, Task, UploadOptions, UploadPlan};

use crate::terminal::text::{count, grid, row, some_of};
use crate::terminal::{datasets, filters, indexing};

/// How each column was read, and who will learn what.
pub(super) fn of_upload(table: &Table, plan: &UploadPlan<'_>, options: &UploadOptions) -> String {
    let is_regression = table.task() == Task::Regression;
    let bits = plan.feature_bits();
    let widths = match (bits.iter().min(), bits.iter().max()) {
        (Some(least), Some(most)) if least < most => format!("{least} to {most} bits"),
        (_, most) => count(most.copied().unwrap_or(0).into(), "bit", "bits"),
    };
    let protocols = match plan.protocols() {
        [Protocol::Shares]
            if options.protocols.is_empty()
                && !is_regression
                && table.index().is_none()
                && table.filters().is_empty() =>
        {
            "shares (the table is large; --protocol both adds paillier)".to_owned()
        }
        protocols => some_of(protocols, usize::MAX),
    };
    let oracle = match plan.protocols().contains(&Protocol::Paillier) {
        true => {
            "\n  A query under paillier lets a cheating C1 read the table; --protocol shares avoids that."
        }
        false => "",
    };
    let index = table.index().map(|index| {
        format!(
            "Index: {}.\n  A query scans {}.\n  The clouds learn those sizes, but not which clusters it scans.\n",
            indexing::quality(&index),
            indexing::sizes(&index)
        )
    });
    let filters = match &table.filters()[..] {
        [] => String::new(),
        columns => format!(
            "Filters:\n{}  The clouds learn how many columns and values there are, and no query's filter.\n  \
             Analysts learn every value's name. The answers under two filters can single out a row.\n",
            filters::lines(columns, 8)
        ),
    };
    let returned = match plan.returned_bytes() {
        0 => String::new(),
        bytes => format!(
            "Returned with each neighbour: {}.\n  The clouds learn that they take {bytes} bytes a row, with padding.\n",
            some_of(&table.returned_columns(), 8)
        ),
    };
    format!(
        "{columns}\n{index}{returned}{filters}\
         Protocols: {protocols}{oracle}\n\
         Key: {key} bits{weak}\n\
         The clouds learn: the dataset's name and rules, {rows}, {features} of {widths},\n  \
         {distance}-bit distances, {labels}, the {metric} metric, how many rows were dropped;\n  \
         later k, the kind of answer, and who asks how many queries when.\n\
         Analysts learn: the names of columns, categories and classes, rounded ranges,\n  \
         the values that fill gaps, and the answers to their queries:\n{answers}",
        columns = datasets::columns(&table.columns()),
        index = index.unwrap_or_default(),
        key = options.key_bits,
        weak = if options.key_bits < 2048 { " (INSECURE)" } else { "" },
        rows = rows(table.rows() as u64),
        features = count(bits.len() as u64, "feature", "features"),
        distance = plan.distance_bits(),
        labels = match plan.classes() {
            0 => "a numeric label".to_owned(),
            classes => count(classes as u64, "class", "classes"),
        },
        metric = table.metric(),
        answers = answers(is_regression, plan, options),
    )
}

/// Each kind of answer, whether analysts get it, and what it reveals.
fn answers(is_regression: bool, plan: &UploadPlan<'_>, options: &UploadOptions) -> String {
    let state = |is_allowed: Option<bool>, at_first: bool| match is_allowed {
        None if options.replace => "as before",
        _ if is_allowed.unwrap_or(at_first) => "allowed",
        _ => "denied",
    };
    let policy = &options.policy;
    let mut kinds = if is_regression {
        vec![row!["  means", "allowed", "enough of them determine every row's value"]]
    } else {
        vec![
            row![
                "  labels",
                "allowed",
                "many map the class boundaries, and at a small k single rows"
            ],
            row![
                "  votes",
                state(policy.votes, false),
                "those at k and k + 1 differ by one row's label"
            ],
        ]
    };
    if plan.protocols().contains(&Protocol::Shares) {
        let by_rule = [policy.min_k.map(|k| k <= 1), policy.weights];
        let weights = match by_rule {
            _ if by_rule.contains(&Some(false)) => "denied",
            [first, second] => state(first.and(second), true),
        };
        let reveals = match is_regression {
            true => "their means give distances, and so rows' features; see --deny-weights",
            false => "a query at a row returns its label, and others compare distances",
        };
        let neighbours = state(policy.neighbours, false);
        kinds.extend([
            row!["  weights", weights, reveals],
            row![
                "  neighbours",
                neighbours,
                "rows' numbers and labels; distances reveal their features"
            ],
        ]);
    }
    grid(&kinds, &[])
}

pub(super) fn rows(number: u64) -> String {
    count(number, "row", "rows")
}

#[cfg(test)]
mod tests {
    use ppknn_client::{EncodeOptions, Scale, Source};

    use super::*;

    #[test]
    fn the_summary_gives_the_sizes_that_the_clouds_will_see() {
        let mut encode = EncodeOptions::default();
        encode.scale = Scale::None;
        encode.ordinals = ["size=s,m,l,xl", "fit=no,yes"].map(|flag| flag.parse().unwrap()).into();
        let text = b"size,fit,sold\ns,no,few\nxl,yes,many\nm,no,few\n";
        let source = Source::Bytes(text.as_slice().into());
        let table = Table::read(&source, &Default::default(), &encode).unwrap();
        let mut options = UploadOptions::default();
        (options.key_bits, options.insecure_key, options.pad_classes) = (1024, true, 8);

        let plan = UploadPlan::new("shirts", &table, &options).unwrap();
        let expected = r#"#  COLUMN  KIND     DETAIL
1  size    ordinal  4 levels: "s", "m", "l", "xl"
2  fit     ordinal  2 levels: "no", "yes"
3  sold    label    2 classes: "few", "many"

Protocols: shares, paillier
  A query under paillier lets a cheating C1 read the table; --protocol shares avoids that.
Key: 1024 bits (INSECURE)
The clouds learn: the dataset's name and rules, 3 rows, 2 features of 1 to 2 bits,
  4-bit distances, 8 classes, the euclidean metric, how many rows were dropped;
  later k, the kind of answer, and who asks how many queries when.
Analysts learn: the names of columns, categories and classes, rounded ranges,
  the values that fill gaps, and the answers to their queries:
  labels      allowed  many map the class boundaries, and at a small k single rows
  votes       denied   those at k and k + 1 differ by one row's label
  weights     allowed  a query at a row returns its label, and others compare distances
  neighbours  denied   rows' numbers and labels; distances reveal their features
"#;
        assert_eq!(of_upload(&table, &plan, &options), expected);
    }
}
