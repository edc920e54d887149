//! The messages and services of `proto/`, and their conversions.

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
        }
    }
}

/// Checks a shape that arrived in a message.
pub fn checked_shape(shape: Option<&Shape>) -> Result<ppknn_protocol::Shape, Fault> {
    let Shape { feature_bits, distance_bits, classes } = required(shape, "shape")?;
    Ok(ppknn_protocol::Shape::new(feature_bits.clone(), *distance_bits, *classes as usize)?)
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
secret_message!(CodebookKey: key);
secret_message!(IssuedTicket: answer_key);
secret_message!(StoreKeyRequest: secret_key, codebook_key);
secret_message!(StoredKeys: keys);
secret_message!(stored_keys::Keys: secret_key, codebook_key, ticket_key);
secret_message!(TicketRequest: query_seed);
