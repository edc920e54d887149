//! The messages and services of `proto/`, and their conversions.

use ppknn_protocol::{Format, Metric, Task};
use zeroize::Zeroize;

use crate::Fault;

#[allow(missing_docs, clippy::all)]
mod generated {
    tonic::include_proto!("ppknn.v1");
}
pub use generated::*;

/// Unwraps a field that a well-formed message always has.
pub fn required<T>(field: Option<T>, name: &str) -> Result<T, Fault> {
    field.ok_or_else(|| Fault::invalid(format!("malformed message: it has no {name}")))
}

impl Protocol {
    /// The name that users know.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unspecified => "unspecified",
            Self::Shares => "shares",
            Self::Paillier => "paillier",
        }
    }
}

impl From<&ppknn_protocol::Shape> for Shape {
    fn from(shape: &ppknn_protocol::Shape) -> Self {
        Self {
            feature_bits: shape.feature_bits().to_vec(),
            distance_bits: shape.distance_bits(),
            classes: shape.classes() as u32,
            format: format_field(shape.format()),
            regression: shape.task() == Task::Regression,
            cosine: shape.metric() == Metric::Cosine,
            weighted_bits: shape.weighted_bits().into(),
            index: shape.index().map(Into::into),
            returned_words: shape.returned_words() as u32,
            filter_columns: shape.filters().columns as u32,
            filter_values: shape.filters().values as u32,
        }
    }
}

impl From<ppknn_protocol::Index> for Index {
    fn from(ppknn_protocol::Index { rows, groups, clusters, room }: ppknn_protocol::Index) -> Self {
        let [groups, clusters, room] = [groups, clusters, room].map(|size| size as u32);
        Self { rows: rows as u64, groups, clusters, room }
    }
}

/// Whether the sizes fit a table is for its shape to say.
impl From<Index> for ppknn_protocol::Index {
    fn from(Index { rows, groups, clusters, room }: Index) -> Self {
        let [groups, clusters, room] = [groups, clusters, room].map(|size| size as usize);
        Self { rows: rows.try_into().unwrap_or(usize::MAX), groups, clusters, room }
    }
}

/// Checks a shape that arrived in a message.
pub fn checked_shape(shape: Option<&Shape>) -> Result<ppknn_protocol::Shape, Fault> {
    let shape = required(shape, "shape")?;
    let (bits, classes) = (shape.feature_bits.clone(), shape.classes as usize);
    let sizes = ppknn_protocol::Shape::new(bits, shape.distance_bits, classes)?;
    let task = if shape.regression { Task::Regression } else { Task::Classification };
    let metric = if shape.cosine { Metric::Cosine } else { Metric::Euclidean };
    let weighted_bits = shape.weighted_bits.try_into().unwrap_or(u8::MAX);
    let sizes = sizes.in_format(checked_format(shape.format)?, task, weighted_bits)?;
    let sizes = sizes.with_metric(metric)?.with_returned_words(shape.returned_words as usize)?;
    let [columns, values] = [shape.filter_columns, shape.filter_values].map(|count| count as usize);
    let sizes = sizes.with_filters(ppknn_protocol::Filters { columns, values })?;
    Ok(shape.index.map_or(Ok(sizes.clone()), |index| sizes.with_index(index.into()))?)
}

/// Names a shape.
pub fn shape_digest(shape: &ppknn_protocol::Shape) -> blake3::Hash {
    let encoded = prost::Message::encode_to_vec(&Shape::from(shape));
    blake3::derive_key("ppknn 3 shape", &encoded).into()
}

/// Writes a format. Format 1 is left unsaid, so that its messages and records keep their bytes.
pub fn format_field(format: Format) -> u32 {
    if format == Format::One { 0 } else { format as u32 }
}

/// Reads the format of a table.
pub fn checked_format(field: u32) -> Result<Format, Fault> {
    if field <= Format::LATEST as u32 {
        return Ok(common_format(field));
    }
    Err(Fault::invalid(format!(
        "the table has format {field}, from a later release; upgrade ppknn"
    )))
}

/// The latest format that both this program and a peer know, given the peer's latest.
pub fn common_format(field: u32) -> Format {
    match field {
        0 | 1 => Format::One,
        2 => Format::Two,
        _ => Format::Three,
    }
}

macro_rules! secret_message {
    ($message:ty: $($field:ident),+) => {
        impl Drop for $message {
            fn drop(&mut self) {
                $(self.$field.zeroize();)+
            }
        }

        impl std::fmt::Debug for $message {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(concat!(stringify!($message), "(..)"))
            }
        }
    };
}

secret_message!(Codebook: encoding, class_codes, feature_order);
secret_message!(CodebookKey: key, seed_key);
secret_message!(IssuedTicket: answer_key);
secret_message!(KeyStored: seed_key);
secret_message!(ShardList: c1_share);
secret_message!(StoreKeyRequest: secret_key, codebook_key);
secret_message!(StoredKeys: keys);
secret_message!(stored_keys::Keys: secret_key, codebook_key, ticket_key);
secret_message!(TicketRequest: query_seed);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shape_keeps_its_format_task_and_widths_on_the_wire() {
        let first = ppknn_protocol::Shape::new(vec![3, 1], 9, 2).unwrap();
        let second = |task, bits| first.clone().in_format(Format::Three, task, bits).unwrap();
        let cosine = second(Task::Classification, 4).with_metric(Metric::Cosine).unwrap();
        let index = ppknn_protocol::Index { rows: 700, groups: 2, clusters: 3, room: 128 };
        let indexed = second(Task::Regression, 0).with_index(index).unwrap();
        for shape in [cosine, indexed.clone(), second(Task::Regression, 0), first.clone()] {
            assert_eq!(checked_shape(Some(&(&shape).into())).unwrap(), shape);
        }
        let sizes = Shape::from(&first);
        let with = |index| Shape { index: Some(index), ..Shape::from(&indexed) };
        for wrong in [
            Shape { format: 4, ..sizes.clone() },
            Shape { format: 2, ..Shape::from(&indexed) },
            Shape { weighted_bits: 4, ..Shape::from(&indexed) },
            Shape { distance_bits: 62, ..Shape::from(&indexed) },
            with(Index { rows: 769, ..index.into() }),
            with(Index { groups: 0, ..index.into() }),
            with(Index { groups: u32::MAX, ..index.into() }),
            with(Index { clusters: u32::MAX, ..index.into() }),
            with(Index { room: 130, ..index.into() }),
            with(Index { room: 1 << 31, ..index.into() }),
            Shape { cosine: true, ..sizes.clone() },
            Shape { regression: true, ..sizes.clone() },
            Shape { weighted_bits: 4, ..sizes.clone() },
            Shape { format: 2, weighted_bits: 260, ..sizes.clone() },
        ] {
            assert!(checked_shape(Some(&wrong)).is_err(), "{wrong:?}");
        }
    }
}
