//! An upload's options, checked and with their defaults filled in before anything is sent.

use ppknn_crypto::paillier::KEY_BITS;
use ppknn_message::{Message, Setting, Term, message};
use ppknn_protocol::{Format, Shape};
use ppknn_table::{Metric, Task};
use ppknn_wire::{Fault, names, rules};

use super::least_k;
use crate::storage::Storage;
use crate::{Error, PolicyChange, Protocol, Result, Table};

/// Up to this many encoded values, a table is stored for `paillier` too unless told otherwise.
const SMALL_TABLE_VALUES: usize = 20_000;
/// A row of more ciphertexts would not fit one message.
const MAX_PAILLIER_FEATURES: usize = 2048;
const MIN_SECURE_KEY_BITS: u32 = 2048;

/// How to store a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UploadOptions {
    /// Whether a dataset of the same name may be replaced. It keeps its grants and its rules.
    pub replace: bool,
    /// The protocols to store it for. If empty: both up to 20,000 encoded values, else `shares`.
    /// Regression, an index and filters have only `shares`.
    pub protocols: Vec<Protocol>,
    /// The length of the Paillier key; 3072 by default.
    pub key_bits: u32,
    /// Allows a key under 2048 bits, which protects nothing.
    pub insecure_key: bool,
    /// Dummy classes bring the number that the clouds see up to a multiple of this; 1 by default.
    pub pad_classes: usize,
    /// The dataset's rules.
    pub policy: PolicyChange,
}

impl Default for UploadOptions {
    fn default() -> Self {
        Self {
            replace: false,
            protocols: Vec::new(),
            key_bits: 3072,
            insecure_key: false,
            pad_classes: 1,
            policy: PolicyChange::default(),
        }
    }
}

/// An upload that is ready for [`Owner::upload`](crate::Owner::upload), and the sizes that the
/// clouds will learn from it.
pub struct UploadPlan<'a> {
    pub(super) dataset: String,
    pub(super) table: &'a Table,
    pub(super) options: UploadOptions,
    pub(super) storage: Storage,
    shape: Shape,
}

impl<'a> UploadPlan<'a> {
    /// Checks the name and the options against the table. It needs no cloud.
    pub fn new(dataset: &str, table: &'a Table, options: &UploadOptions) -> Result<Self> {
        Self::check(dataset, table, options.clone()).map_err(Error::of)
    }

    /// The protocols that the table will be stored for, the fastest first.
    pub fn protocols(&self) -> &[Protocol] {
        &self.options.protocols
    }

    /// The width in bits of each encoded feature, the widest first.
    pub fn feature_bits(&self) -> &[u8] {
        &self.shape.feature_bits()[..self.shape.features() - self.shape.filters().values]
    }

    /// The width in bits of a squared distance.
    pub fn distance_bits(&self) -> u32 {
        self.shape.distance_bits()
    }

    /// The number of classes, dummies included; 0 under regression.
    pub fn classes(&self) -> usize {
        if self.table.task() == Task::Regression { 0 } else { self.shape.classes() }
    }

    /// The bytes that each row has for its returned columns, with their padding; 0 without any.
    pub fn returned_bytes(&self) -> usize {
        4 * self.shape.returned_words()
    }

    /// What the upload asks for that only format 3 can give, if anything.
    pub(super) fn need_of_format_3(&self) -> Option<Setting> {
        let needs = [
            (self.table.index().is_some(), Setting::Index),
            (self.table.codebook.id_column().is_some(), Setting::Id),
            (self.returned_bytes() > 0, Setting::Return),
            (self.shape.filters().values > 0, Setting::Filter),
        ];
        needs.into_iter().find_map(|(is_asked, flag)| is_asked.then_some(flag))
    }

    /// What the upload asks for that format 1 cannot give, if anything.
    pub(super) fn need_of_format_2(&self) -> Option<Message> {
        let needs = [
            (self.table.task() == Task::Regression, Setting::Task.to(Task::Regression).into()),
            (self.table.metric() == Metric::Cosine, Setting::Metric.to(Metric::Cosine).into()),
            (self.options.policy.neighbours == Some(true), Setting::AllowNeighbours.into()),
        ];
        needs.into_iter().find_map(|(is_asked, flag)| is_asked.then_some(flag))
    }

    fn check(dataset: &str, table: &'a Table, mut options: UploadOptions) -> Result<Self, Fault> {
        names::check("dataset", dataset)?;
        check_key(&options)?;
        if let Some(min_k) = options.policy.on_wire()?.min_k {
            least_k::check(min_k, table.rows() as u64, (table.task(), table.invalid_rows()))?;
        }
        if let Some(setting) = table.invalid_rows() {
            if options.protocols.contains(&Protocol::Paillier) {
                let shares = message!["use ", Setting::Protocol.to("shares")];
                let cause =
                    message![format!("the paillier protocol cannot use {}", rules::noun(setting))];
                return Err(Fault::invalid(cause.mend(shares).mend(Term::Without(setting))));
            }
            options.protocols = vec![Protocol::Shares];
        }
        if table.codebook.feature_bits().len() + table.codebook.slots() > Shape::MAX_FEATURES {
            let cause = format!(
                "the features and the filters' values are more than {}",
                Shape::MAX_FEATURES
            );
            return Err(Fault::invalid(
                message![cause].mend(message!["name fewer columns in ", Setting::Filter]),
            ));
        }
        let codes = if table.task() == Task::Regression {
            check_regression(&options)?;
            options.protocols = vec![Protocol::Shares];
            2
        } else {
            let features = table.codebook.feature_bits().len();
            options.protocols = protocols(&options.protocols, table.rows(), features)?;
            padded_classes(table.classes().len(), options.pad_classes)?
        };
        if options.policy.neighbours == Some(true) && options.protocols == [Protocol::Paillier] {
            return Err(Fault::invalid(
                message!["the paillier protocol lists no neighbours"]
                    .mend(message!["use ", Setting::Protocol.to("both")])
                    .mend(Term::Without(Setting::AllowNeighbours)),
            ));
        }
        if !table.returned_columns().is_empty() && options.protocols == [Protocol::Paillier] {
            let cause = message!["the paillier protocol returns no columns"];
            return Err(Fault::invalid(
                cause
                    .mend(message!["use ", Setting::Protocol.to("both")])
                    .mend(Term::Without(Setting::Return)),
            ));
        }
        let has_paillier = options.protocols.contains(&Protocol::Paillier);
        let storage = Storage {
            format: Format::LATEST,
            codes,
            has_paillier,
            indexing: table.indexing(),
            is_tagged: true,
        };
        let shape = storage.shape(&table.codebook)?;
        Ok(Self { dataset: dataset.to_owned(), table, options, storage, shape })
    }
}

fn check_regression(options: &UploadOptions) -> Result<(), Fault> {
    Err(Fault::invalid(if options.protocols.contains(&Protocol::Paillier) {
        message!["the paillier protocol has no regression"]
            .mend(message!["use ", Setting::Protocol.to("shares")])
    } else if options.pad_classes != 1 {
        message!["a table for regression has no classes"].mend(Term::Without(Setting::PadClasses))
    } else {
        return Ok(());
    }))
}

fn check_key(&UploadOptions { key_bits, insecure_key, .. }: &UploadOptions) -> Result<(), Fault> {
    if !KEY_BITS.contains(&key_bits) {
        return Err(Fault::invalid(
            message![format!("a key cannot have {key_bits} bits")].mend(message![
                "give ",
                Setting::KeyBits,
                format!(" one of {KEY_BITS:?}")
            ]),
        ));
    }
    if key_bits < MIN_SECURE_KEY_BITS && !insecure_key {
        return Err(Fault::invalid(
            message![format!("a key of {key_bits} bits can be broken")]
                .mend(format!("use at least {MIN_SECURE_KEY_BITS}"))
                .mend(message!["pass ", Setting::InsecureKey, " for an experiment"]),
        ));
    }
    Ok(())
}

fn protocols(asked: &[Protocol], rows: usize, features: usize) -> Result<Vec<Protocol>, Fault> {
    let fits_paillier = features <= MAX_PAILLIER_FEATURES;
    if asked.contains(&Protocol::Paillier) && !fits_paillier {
        let cause = format!(
            "the table has {features} encoded features, and the paillier protocol takes at most \
             {MAX_PAILLIER_FEATURES}"
        );
        let shares = message!["use ", Setting::Protocol.to("shares")];
        return Err(Fault::invalid(
            message![cause]
                .mend(shares)
                .mend(message!["leave out some columns with ", Setting::Ignore]),
        ));
    }
    let is_small = fits_paillier && rows * features <= SMALL_TABLE_VALUES;
    let is_wanted = |protocol: &Protocol| match asked {
        [] => *protocol == Protocol::Shares || is_small,
        _ => asked.contains(protocol),
    };
    Ok(Protocol::ALL.into_iter().filter(is_wanted).collect())
}

fn padded_classes(classes: usize, multiple: usize) -> Result<usize, Fault> {
    let padded = classes.checked_next_multiple_of(multiple);
    padded.filter(|&padded| padded <= Shape::MAX_CLASSES).ok_or_else(|| {
        Fault::invalid(message![
            format!("cannot pad {classes} classes to a multiple of {multiple}; "),
            Setting::PadClasses,
            format!(" must be at least 1, and leave at most {} classes", Shape::MAX_CLASSES)
        ])
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Protocol::{Paillier, Shares};

    #[test]
    fn only_a_small_table_is_stored_for_both_unasked() {
        assert_eq!(protocols(&[], 2000, 10).unwrap(), [Shares, Paillier]);
        assert_eq!(protocols(&[], 2001, 10).unwrap(), [Shares]);
        assert_eq!(protocols(&[], 2, 2049).unwrap(), [Shares]);
        assert_eq!(protocols(&[Paillier, Paillier], 2001, 10).unwrap(), [Paillier]);
        assert!(protocols(&[Paillier], 2, 2049).is_err());
    }

    #[test]
    fn padding_hides_the_classes_up_to_a_multiple() {
        let padded = [(2, 8), (7, 8), (8, 8), (9, 8), (3, 1)].map(|(n, m)| padded_classes(n, m));
        assert_eq!(padded.map(Result::unwrap), [8, 8, 8, 16, 3]);
        for multiple in [0, 4097, usize::MAX] {
            assert!(padded_classes(3, multiple).is_err());
        }
    }

    #[test]
    fn a_short_key_must_be_asked_for() {
        let check = |key_bits, insecure_key| {
            check_key(&UploadOptions { key_bits, insecure_key, ..Default::default() })
        };
        assert!(check(1024, false).unwrap_err().message.contains("--insecure-key"));
        assert!(check(1024, true).is_ok() && check(2048, false).is_ok());
        assert!(check(3000, true).is_err());
    }
}
