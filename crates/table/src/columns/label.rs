//! The label: doubts about a column of classes, and the axis of a column of numbers.

use ppknn_message::{Message, NoticeKind, Setting, Title, message};

use super::grain::{Grain, power_of_ten};
use super::moments::{Moments, is_point};
use crate::cell::{self, Quantity};
use crate::codebook::{Axis, Vocabulary};
use crate::{Notice, Task, limits};

/// The steps in a span, at least. That is half of all codes; the rest are for appended rows.
const STEPS: f64 = (1 << (limits::VALUE_BITS - 1)) as f64;
/// Numeric classes up to this many are taken at their word.
const USUAL_CLASSES: usize = 20;

/// The mend for classes that are numbers.
pub(super) fn regression_hint() -> Message {
    message!["to predict a number, use ", Setting::Task.to(Task::Regression)]
}

/// The axis of a regression label.
pub(super) fn target(moments: &Moments, declared: Option<(f64, f64)>) -> Axis {
    let (low, high) = declared.unwrap_or((moments.min, moments.max));
    let span = if is_point((low, high)) { high.abs().max(1.0) } else { high - low };
    let (grain, mut decimals) = (Grain::of(span, 2), moments.decimals);
    let (low, high) = match declared {
        None if !is_point((low, high)) => grain.outward((low, high)),
        _ => (low, high),
    };
    decimals.cover(low);
    // The step must not give away the exact span.
    let least = STEPS / grain.round(span, f64::floor);
    let unit = power_of_ten(decimals.places);
    let exact = (least / unit).ceil() * unit;
    let is_exact = (high - low).max(span) * exact <= 1.6 * STEPS;
    let density = if is_exact { exact } else { least };
    let headroom = ((2.0 * STEPS - 1.0 - ((high - low) * density).round()) / 2.0) as u32;
    let (quantity, is_declared) = (Quantity::Number, declared.is_some());
    Axis { quantity, low, high, density, headroom, fill: low, is_declared, is_exact }
}

pub(super) fn doubt_classes(classes: &Vocabulary, title: &Title, rows: usize) -> Option<Notice> {
    let numbers: Option<Vec<_>> =
        classes.values().iter().map(|text| cell::any_number(text)).collect();
    let count = classes.len();
    let other = message!["if another column holds the classes, pass ", Setting::Label];
    let has = |what: String| message![format!("the label, column {title}, has {what}")];
    let notice = match numbers {
        _ if count == 1 => Notice::warning(has("only one class".into()).mend(other)),
        _ if count > 10 && count * 3 > rows => {
            let cause = has(format!("{count} classes in {rows} rows"));
            Notice::warning(cause.mend(other).mend_if(numbers.is_some(), regression_hint()))
        }
        Some(numbers) if count > USUAL_CLASSES => {
            let message = has(format!("{count} different numbers, each taken for a class"))
                .mend(regression_hint());
            let are_whole = numbers.iter().all(|number| number.fract() == 0.0);
            if are_whole { Notice::note(message) } else { Notice::warning(message) }
        }
        _ => return None,
    };
    Some(notice.about(NoticeKind::Label))
}

/// Whether `NA` would be at home among these values: North America, or Namibia.
pub(super) fn are_codes_like_na<'a>(mut values: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_region = |text: &str| ["APAC", "EMEA", "LATAM", "EU"].contains(&text);
    let is_code =
        |text: &str| text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_uppercase());
    values.clone().any(is_region) || (values.clone().count() > 0 && values.all(is_code))
}
