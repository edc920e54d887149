//! What an owner and an analyst say of filters. Each value parses from its flag's text.

use std::fmt;
use std::str::FromStr;

use crate::cell::{self, Quantity};
use crate::{DateOrder, Error, Result, limits};

/// `ward,age=18,40,65`: columns to filter by, each by its values or in bins with these edges.
#[derive(Clone, Debug, PartialEq)]
pub struct Filterable(pub(crate) Vec<(String, Vec<Edge>)>);

/// A number, or an ISO date in days.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Edge {
    pub(crate) quantity: Quantity,
    pub(crate) value: f64,
}

/// `ward=A,B`, `ward!=C`, `age>=40` or `age<65`, or several with ` and ` between them. `Debug` does
/// not show it.
#[derive(Clone, PartialEq)]
pub struct Where(pub(crate) Vec<Condition>);

#[derive(Clone, PartialEq)]
pub(crate) struct Condition {
    pub(crate) column: String,
    pub(crate) operator: Operator,
    pub(crate) values: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operator {
    Among,
    NotAmong,
    AtLeast,
    Below,
    /// No bin ends so, but the refusal needs the column's edges.
    Other,
}

/// A longer spelling comes before its own start.
const OPERATORS: [(&str, Operator); 7] = [
    ("==", Operator::Among),
    ("=", Operator::Among),
    ("!=", Operator::NotAmong),
    (">=", Operator::AtLeast),
    (">", Operator::Other),
    ("<=", Operator::Other),
    ("<", Operator::Below),
];

impl Edge {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let number =
            text.trim().parse().ok().map(|value| Self { quantity: Quantity::Number, value });
        let is_iso = text.trim().bytes().take(4).all(|byte| byte.is_ascii_digit());
        let date = || {
            Some(Self {
                quantity: Quantity::Date,
                value: cell::date(text.trim(), DateOrder::DayFirst).filter(|_| is_iso)?,
            })
        };
        number.or_else(date).filter(|edge| edge.value.abs() <= limits::MAGNITUDE)
    }
}

impl FromStr for Filterable {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || {
            Error::expected(
                "COL,... or COL=EDGE,... with rising numbers or ISO dates, such as age=18,40,65",
                text,
            )
        };
        let mut columns: Vec<(String, Vec<Edge>)> = Vec::new();
        for item in cell::split_list(text).ok_or_else(malformed)? {
            let binned =
                columns.last_mut().map(|column| &mut column.1).filter(|edges| !edges.is_empty());
            match (item.split_once('='), binned.zip(Edge::parse(&item))) {
                (Some((column, edge)), _) => columns
                    .push((column.trim().into(), vec![Edge::parse(edge).ok_or_else(malformed)?])),
                (None, Some((edges, edge))) => edges.push(edge),
                (None, None) => columns.push((item, Vec::new())),
            }
        }
        let is_sound = |(column, edges): &(String, Vec<Edge>)| {
            !column.is_empty()
                && edges.is_sorted_by(|a, b| a.quantity == b.quantity && a.value < b.value)
        };
        if columns.is_empty() || !columns.iter().all(is_sound) {
            Err(malformed())
        } else {
            Ok(Self(columns))
        }
    }
}

impl FromStr for Where {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // "Trinidad and Tobago" is one value.
        let mut pieces: Vec<String> = Vec::new();
        for piece in text.split(" and ") {
            let is_quoted = |earlier: &String| earlier.matches('"').count() % 2 == 1;
            match pieces
                .last_mut()
                .filter(|earlier| is_quoted(earlier) || split(earlier).and(split(piece)).is_none())
            {
                Some(earlier) => *earlier += &format!(" and {piece}"),
                None => pieces.push(piece.into()),
            }
        }
        let condition = |piece: &String| {
            let (column, operator, values) = split(piece)?;
            let values = cell::split_list(values).filter(|values| !values.is_empty())?;
            Some(Condition { column: column.trim().into(), operator, values })
        };
        let conditions = pieces.iter().map(condition).collect::<Option<_>>();
        conditions.map(Self).ok_or_else(|| {
            Error::expected(
                "COL=a,b or COL!=a, or for bins COL>=EDGE or COL<EDGE, in quotes for a shell",
                text,
            )
        })
    }
}

/// At the first operator, so that `income=>50K` has the value `>50K`.
fn split(text: &str) -> Option<(&str, Operator, &str)> {
    text.char_indices().skip(1).find_map(|(at, _)| {
        let (column, rest) = text.split_at(at);
        OPERATORS
            .iter()
            .find_map(|(sign, operator)| Some((column, *operator, rest.strip_prefix(sign)?)))
    })
}

impl fmt::Debug for Where {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Where(..)")
    }
}
