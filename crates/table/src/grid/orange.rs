//! Orange's `.tab`: a row of types and a row of roles under the names, or marks before the names.

use crate::cell::Record;
use crate::error::Line;
use crate::formats::Declared;

const TYPES: [&str; 9] = ["c", "continuous", "d", "discrete", "s", "string", "text", "t", "time"];
const ROLES: [&str; 8] = ["c", "class", "m", "meta", "i", "ignore", "w", "weight"];

/// What the rows under the header declare, and how many they are.
pub(super) fn rows(
    header: &Record,
    below: &[Record],
    width: usize,
) -> Option<(Vec<Declared>, usize)> {
    let (types, next) = (below.first()?, below.get(1)?);
    // A type may also list a category's values.
    let is_type = |text: &str| TYPES.contains(&text) || text.is_empty() || text.contains(' ');
    let is_role = |word: &str| ROLES.contains(&word) || word.contains('=');
    let has_roles = next.cells().flat_map(str::split_whitespace).all(is_role)
        && (next.filled() < width || next.cells().any(|text| text.len() > 1));
    // A blank row of roles is not among the records.
    let skips_a_line = matches!(
        (header.line, types.line, next.line),
        (Line::Text(first), Line::Text(second), Line::Text(fourth)) if (second, fourth) == (first + 1, first + 3)
    );
    let names_a_type = types.cells().any(|text| TYPES.contains(&text));
    if !(types.cells().all(is_type)
        && (names_a_type || types.filled() == width)
        && (has_roles || skips_a_line && names_a_type))
    {
        return None;
    }
    let declared = (0..width).map(|at| {
        let role = next.get(at).split(' ').find(|word| has_roles && ROLES.contains(word));
        match (role.map(|role| &role[..1]), types.get(at)) {
            (Some("c"), _) => Declared::Label,
            (Some(_), _) => Declared::Index,
            (_, "c" | "continuous") => Declared::Amounts,
            (_, "s" | "string" | "text") => Declared::Text,
            (_, "" | "t" | "time") => Declared::Nothing,
            (_, "d" | "discrete") => Declared::Categories(Vec::new()),
            (_, values) => Declared::Categories(values.split(' ').map(String::from).collect()),
        }
    });
    Some((declared.collect(), 1 + usize::from(has_roles)))
}

/// Takes marks such as `cD#` off the names, if the class has one.
pub(super) fn marks(names: &mut [String]) -> Option<Vec<Declared>> {
    fn split(name: &str) -> (&str, &str) {
        let is_mark = |mark: &str| {
            (1..=2).contains(&mark.len()) && mark.chars().all(|c| "cmiCDTS".contains(c))
        };
        name.split_once('#')
            .filter(|(mark, name)| is_mark(mark) && !name.is_empty())
            .unwrap_or(("", name))
    }
    names.iter().find(|name| split(name).0.contains('c'))?;
    let declared = names.iter_mut().map(|name| {
        let (mark, bare) = split(name);
        let declared = match mark {
            _ if mark.contains('c') => Declared::Label,
            _ if mark.contains(['m', 'i']) => Declared::Index,
            "D" => Declared::Categories(Vec::new()),
            "C" => Declared::Amounts,
            _ => Declared::Nothing,
        };
        *name = bare.into();
        declared
    });
    Some(declared.collect())
}
