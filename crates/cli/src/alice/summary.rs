//! What an upload says of a table before it sends it.

use ppknn_client::{Protocol, Table, UploadOptions, UploadPlan};

use crate::terminal::datasets;
use crate::terminal::text::{count, some_of};

/// How each column was read, and who will learn what.
pub(super) fn of_upload(table: &Table, plan: &UploadPlan<'_>, options: &UploadOptions) -> String {
    let bits = plan.feature_bits();
    let widths = match (bits.iter().min(), bits.iter().max()) {
        (Some(least), Some(most)) if least < most => format!("{least} to {most} bits"),
        (_, most) => count(most.copied().unwrap_or(0).into(), "bit", "bits"),
    };
    let protocols = match plan.protocols() {
        [Protocol::Shares] if options.protocols.is_empty() => {
            "shares (the table is large; --protocol both adds paillier)".to_owned()
        }
        protocols => some_of(protocols, usize::MAX),
    };
    format!(
        "{columns}\n\
         Protocols: {protocols}\n\
         Key: {key} bits{weak}\n\
         The clouds learn: the dataset's name and rules, {rows}, {features} of {widths},\n  \
         {distance}-bit distances, {padded}; later k, and who asks how many queries when.\n\
         Analysts learn: the names of columns, categories and classes, rounded ranges,\n  \
         the values that fill gaps, and the answers to their queries.\n",
        columns = datasets::columns(&table.columns()),
        key = options.key_bits,
        weak = if options.key_bits < 2048 { " (INSECURE)" } else { "" },
        rows = rows(table.rows() as u64),
        features = count(bits.len() as u64, "feature", "features"),
        distance = plan.distance_bits(),
        padded = count(plan.classes() as u64, "class", "classes"),
    )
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
Key: 1024 bits (INSECURE)
The clouds learn: the dataset's name and rules, 3 rows, 2 features of 1 to 2 bits,
  4-bit distances, 8 classes; later k, and who asks how many queries when.
Analysts learn: the names of columns, categories and classes, rounded ranges,
  the values that fill gaps, and the answers to their queries.
"#;
        assert_eq!(of_upload(&table, &plan, &options), expected);
    }
}
