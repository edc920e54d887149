//! What a certificate says: a name (its common name) and one role (its organisational unit).

use std::fmt;
use std::str::FromStr;

use x509_parser::prelude::{AttributeTypeAndValue, FromDer, X509Certificate};

use crate::{Fault, names};

/// What the holder of a certificate may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Uploads and manages datasets.
    Owner,
    /// Asks queries.
    Analyst,
    /// Holds the encrypted tables.
    C1,
    /// Holds the keys.
    C2,
}

impl Role {
    /// The word in certificates and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Owner => "owner",
            Self::Analyst => "analyst",
            Self::C1 => "c1",
            Self::C2 => "c2",
        }
    }

    /// The DNS name in a cloud's certificate. Clients check it instead of the host they dialled,
    /// so a cloud can move or sit behind a balancer, and neither cloud can pose as the other.
    pub fn server_name(self) -> Option<&'static str> {
        match self {
            Self::C1 => Some("c1.ppknn.internal"),
            Self::C2 => Some("c2.ppknn.internal"),
            Self::Owner | Self::Analyst => None,
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Role {
    type Err = Fault;

    fn from_str(word: &str) -> Result<Self, Fault> {
        [Self::Owner, Self::Analyst, Self::C1, Self::C2]
            .into_iter()
            .find(|role| role.name() == word)
            .ok_or_else(|| Fault::invalid(format!("{word:?} is not owner, analyst, c1 or c2")))
    }
}

/// The facts in a certificate. Reading them proves nothing: TLS checks the signature.
#[derive(Clone, Debug)]
pub struct Certificate {
    /// The holder's name.
    pub name: String,
    /// The holder's role.
    pub role: Role,
    /// The serial number, as encoded.
    pub serial: Vec<u8>,
    /// When it expires, in seconds since 1970.
    pub not_after: u64,
}

impl Certificate {
    /// Reads a DER certificate.
    pub fn parse(der: &[u8]) -> Result<Self, Fault> {
        let unfit = || Fault::denied("the certificate does not carry one ppknn name and role");
        let (_, certificate) = X509Certificate::from_der(der).map_err(|_| unfit())?;
        let subject = certificate.subject();
        let name = only(subject.iter_common_name()).ok_or_else(unfit)?;
        names::check("holder", name).map_err(|_| unfit())?;
        let role = only(subject.iter_organizational_unit()).ok_or_else(unfit)?;
        Ok(Self {
            name: name.to_owned(),
            role: role.parse().map_err(|_| unfit())?,
            serial: certificate.raw_serial().to_vec(),
            not_after: certificate.validity().not_after.timestamp().try_into().unwrap_or(0),
        })
    }

    /// Whole days until it expires; negative once it has.
    pub fn days_left(&self) -> i64 {
        (self.not_after as i64 - crate::unix_now() as i64).div_euclid(86_400)
    }
}

fn only<'a>(mut values: impl Iterator<Item = &'a AttributeTypeAndValue<'a>>) -> Option<&'a str> {
    values.next().filter(|_| values.next().is_none())?.as_str().ok()
}
