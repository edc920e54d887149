//! What the user may say of how a file is written. Each value parses from its flag's text.

use std::str::FromStr;

use crate::{Error, Result};

/// How a file is written. Whatever is `None` is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// What separates cells.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether a row names the columns.
    pub header: Option<bool>,
    /// The encoding of text that has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// A workbook's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// How to read 01/02/2024.
    pub date_order: Option<DateOrder>,
    /// The index of a LIBSVM file's first feature.
    pub index_base: Option<IndexBase>,
}

/// The mark before a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The order of day and month in a date that ends with its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 31/01/2024
    DayFirst,
    /// 01/31/2024
    MonthFirst,
}

/// Where a LIBSVM file's indexes start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexBase {
    /// As scikit-learn writes them.
    Zero = 0,
    /// As LIBSVM itself does.
    One = 1,
}

/// Parses and prints an enum by its keywords. The first of each variant is the one that is shown.
macro_rules! keywords {
    ($name:ident { $($variant:ident: $word:literal $(| $alias:literal)*),+ }) => {
        impl std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text.to_ascii_lowercase().as_str() {
                    $($word $(| $alias)* => Ok(Self::$variant),)+
                    _ => {
                        let form = format!("one of {}", [$($word),+].join(", "));
                        Err($crate::Error::expected(&form, text))
                    }
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $word,)+
                })
            }
        }
    };
}
pub(crate) use keywords;

keywords!(Decimal { Point: "point" | "." | "dot", Comma: "comma" | "," });
keywords!(DateOrder { DayFirst: "dmy", MonthFirst: "mdy" });
keywords!(IndexBase { Zero: "0", One: "1" });

/// One ASCII character between cells. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(pub(crate) u8);

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self(match text.to_ascii_lowercase().as_bytes() {
            b"comma" => b',',
            b"semicolon" => b';',
            b"tab" | b"\\t" => b'\t',
            b"pipe" => b'|',
            b"space" | b"spaces" => b' ',
            &[mark] if !mark.is_ascii_alphanumeric() && !b"\"\r\n".contains(&mark) => mark,
            _ => {
                return Err(Error::expected(
                    "comma, semicolon, tab, pipe, space or one mark",
                    text,
                ));
            }
        }))
    }
}

/// A text encoding, by its web name (`windows-1251`, `shift_jis`) or its code page (`cp932`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.to_ascii_lowercase();
        let label = match lower.as_str() {
            "cp874" => "windows-874",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "latin-1" => "latin1",
            "utf16" => "utf-16",
            other => other,
        };
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self).ok_or_else(
            || Error::expected("an encoding such as utf-8, utf-16, cp1252 or gbk", text),
        )
    }
}
