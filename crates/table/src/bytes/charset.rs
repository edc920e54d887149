//! Tells how a text file is encoded.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use ppknn_message::{Setting, message};
use zeroize::Zeroizing;

use super::input::Input;
use super::lines::Text;
use crate::{Error, Notice, ReadOptions, Result};

const SAMPLE_BYTES: usize = 1 << 16;

/// A byte-order mark decides, then the user, then the content.
pub(crate) fn detect_text(
    input: Input,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<Text> {
    let start = input.start()?;
    let declared = (Encoding::for_bom(&start).map(|(encoding, _)| encoding))
        .or(options.encoding.map(|encoding| encoding.0))
        .or_else(|| unmarked_utf16(&start));
    if let Some(encoding) = declared {
        return Ok(Text { input, encoding });
    }
    if is_binary(&start) {
        return Err(Error::unsupported("binary data"));
    }
    let text = Text { input, encoding: UTF_8 };
    let Some(failure) = first_malformed(&text)? else { return Ok(text) };
    if start.contains(&0) {
        return Err(Error::unsupported("binary data"));
    }
    let (Error::At { place, .. }, Some(guess)) = (&failure, code_page(&text.input)?) else {
        return Err(failure);
    };
    // Any bytes are valid in most code pages, so only the commonest is taken on a guess.
    if guess != WINDOWS_1252 {
        let name = guess.name().to_lowercase();
        let mend = message!["pass ", Setting::Encoding, format!(", probably with {name}")];
        let problem = message!["this is not UTF-8 text"].mend(mend);
        return Err(Error::At { place: place.clone(), problem });
    }
    let cause = message![format!("{place}: not UTF-8, so the file is read as windows-1252")];
    notices.push(Notice::note(cause.mend(message![Setting::Encoding, " names another"])));
    Ok(Text { encoding: guess, ..text })
}

/// Digits and separators leave every other byte of UTF-16 zero.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, high)| zeros(high) * 4 > start.len() && zeros(1 - high) * 8 < zeros(high))
        .map(|(encoding, _)| encoding)
}

/// Control bytes are valid UTF-8, but text has few, other than padding at its end.
fn is_binary(start: &[u8]) -> bool {
    let start =
        &start[..start.iter().rposition(|&byte| byte != 0).map_or(start.len(), |at| at + 1)];
    let controls = start.iter().filter(|byte| matches!(byte, 0 | 3..=8 | 0x0e..=0x19)).count();
    controls > 3 && controls * 8 > start.len()
}

fn first_malformed(text: &Text) -> Result<Option<Error>> {
    let mut lines = text.lines()?;
    loop {
        match lines.next_piece().map(|line| line.is_some()) {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(error) if lines.is_malformed() => return Ok(Some(error)),
            Err(error) => return Err(error),
        }
    }
}

/// The likeliest code page, or `None` for UTF-8 with a stray byte.
fn code_page(input: &Input) -> Result<Option<&'static Encoding>> {
    let mut reader = BufReader::new(input.reader()?);
    let mut sample = Zeroizing::new(Vec::new());
    while sample.len() < SAMPLE_BYTES {
        let kept = sample.len();
        let line = reader.by_ref().take(SAMPLE_BYTES as u64).read_until(b'\n', &mut sample);
        if line.map_err(|cause| input.failed(cause))? == 0 {
            break;
        }
        if sample[kept..].is_ascii() {
            sample.truncate(kept);
        }
    }
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    let guess = detector.guess(None, chardetng::Utf8Detection::Deny);
    let has_utf8 = sample.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    Ok(Some(guess).filter(|guess| !(has_utf8 && guess.is_single_byte())))
}
