//! Follows where HTTP/2's frames begin and end, in one direction (RFC 9113, section 4.1).

const HEADER_LEN: usize = 9;
/// What a client says before its first frame.
const PREFACE_LEN: usize = 24;

const DATA: u8 = 0;
const HEADERS: u8 = 1;
const PUSH_PROMISE: u8 = 5;
const CONTINUATION: u8 = 9;
const END_HEADERS: u8 = 4;
/// Our own type. HTTP/2 has a peer ignore a type that it does not know.
const RECEIPT_TYPE: u8 = 0xf5;

/// An empty frame that says "your data is arriving".
pub(super) const RECEIPT: [u8; HEADER_LEN] = [0, 0, 0, RECEIPT_TYPE, 0, 0, 0, 0, 0];

#[derive(Default)]
pub(super) struct Frames {
    header: [u8; HEADER_LEN],
    header_len: usize,
    payload_left: usize,
    is_data: bool,
    /// Not before the first frame, nor among the frames of one set of headers.
    may_follow: bool,
}

/// What some bytes held.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Seen {
    pub(super) data: usize,
    pub(super) receipt: bool,
}

impl Frames {
    pub(super) fn new(is_from_client: bool) -> Self {
        Self { payload_left: if is_from_client { PREFACE_LEN } else { 0 }, ..Self::default() }
    }

    /// Whether a frame may be put in here.
    pub(super) fn is_at_gap(&self) -> bool {
        self.may_follow && self.header_len == 0 && self.payload_left == 0
    }

    pub(super) fn follow(&mut self, mut bytes: &[u8]) -> Seen {
        let mut seen = Seen::default();
        loop {
            let skipped = self.payload_left.min(bytes.len());
            self.payload_left -= skipped;
            seen.data += if self.is_data { skipped } else { 0 };
            let Some((&byte, rest)) = bytes[skipped..].split_first() else { return seen };
            (self.header[self.header_len], bytes) = (byte, rest);
            self.header_len = (self.header_len + 1) % HEADER_LEN;
            if self.header_len == 0 {
                let [high, middle, low, kind, flags, ..] = self.header;
                self.payload_left = u32::from_be_bytes([0, high, middle, low]) as usize;
                self.is_data = kind == DATA;
                self.may_follow = !matches!(kind, HEADERS | PUSH_PROMISE | CONTINUATION)
                    || flags & END_HEADERS != 0;
                seen.receipt |= kind == RECEIPT_TYPE;
            }
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub(crate) fn frame(kind: u8, flags: u8, len: u32) -> Vec<u8> {
        [&len.to_be_bytes()[1..], &[kind, flags, 0, 0, 0, 1], &vec![RECEIPT_TYPE; len as usize]]
            .concat()
    }

    #[test]
    fn gaps_and_data_are_found_however_the_bytes_are_cut() {
        let parts = [
            (vec![0; PREFACE_LEN], false),
            (frame(4, 0, 6), true),
            (frame(HEADERS, 0, 3), false),
            (frame(CONTINUATION, END_HEADERS, 0), true),
            (frame(DATA, 0, 300), true),
        ];
        for size in 1..40 {
            let (mut frames, mut data) = (Frames::new(true), 0);
            for (bytes, ends_in_gap) in &parts {
                for (index, piece) in bytes.chunks(size).enumerate() {
                    assert!(index == 0 || !frames.is_at_gap());
                    let seen = frames.follow(piece);
                    assert!(!seen.receipt);
                    data += seen.data;
                }
                assert_eq!(frames.is_at_gap(), *ends_in_gap);
            }
            assert_eq!(data, 300);
            assert_eq!(frames.follow(&RECEIPT), Seen { data: 0, receipt: true });
        }
    }
}
