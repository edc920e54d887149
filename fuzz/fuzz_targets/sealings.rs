//! Any parts, seeds and spans that C1 names, and any bytes as a stored sealing or a later message.
#![no_main]

use ppknn_crypto::Secret;
use ppknn_daemon::sealing::{Place, read_object};
use ppknn_fuzz::reached;
use ppknn_protocol::shares::Span;
use ppknn_protocol::{Format, Shape, Task};
use ppknn_wire::pb;
use ppknn_wire::seeds::{Seeds, Segments};
use prost::Message;

/// Its id and first segment, and the rows of two segments.
type Part = ([u8; 2], [u8; 2]);

/// Mostly small, and now and then as large as can be.
fn number(byte: u8) -> u32 {
    if byte < 248 { (byte % 4).into() } else { u32::MAX >> (4 * (255 - byte)) }
}

libfuzzer_sys::fuzz_target!(|input: ([u8; 4], Vec<Part>, &[u8])| {
    let ([width, rows, each, together], parts, bytes) = input;
    let shape = Shape::new(vec![width % 31 + 1], u32::from(width % 62 + 1), 2).unwrap();
    let shape = &shape.in_format(Format::Three, Task::Classification, 0).unwrap();
    let table = &pb::VersionRef { dataset: "d".into(), version: "0".repeat(32) };
    let seeds = Seeds { key: &Secret::derive("fuzz", b""), table, shape };
    let real = Segments { rows: (3 * u64::from(number(rows))), each: number(each).into() };

    let part = |&([id, first], segments): &Part| pb::opening::Part {
        dead: Vec::new(),
        id: format!("{id:032x}"),
        encrypted_seed: if id == 255 {
            bytes.into()
        } else {
            seeds.seal(&format!("{id:032x}"), seeds.key, real)
        },
        first_segment: number(first),
        segment_rows: segments.map(number).into(),
    };
    let parts: Vec<_> = parts.iter().take(3).map(part).collect();
    for part in parts.iter().filter(|part| seeds.open(part).is_some()) {
        reached("seed");
        let before = u64::from(part.first_segment) * real.each;
        assert!(
            before + part.segment_rows.iter().map(|&rows| u64::from(rows)).sum::<u64>()
                <= real.rows
        );
    }
    let spans = vec![number(together); 2 * parts.len() / number(together).max(1) as usize];
    if let Ok(places) = Place::all((table, shape), &parts, &spans) {
        reached("spans");
        let segments = |parts: &[pb::opening::Part]| {
            parts.iter().flat_map(|part| part.segment_rows.clone()).collect::<Vec<_>>()
        };
        assert!(places.iter().flat_map(|place| segments(&place.parts)).eq(segments(&parts)));
    }

    let span = Span::of_rows(shape, &table.version, blake3::hash(b""), usize::from(rows) + 1);
    let object: Vec<u8> = bytes.iter().copied().cycle().take(40 + span.memory()).collect();
    for key in [None, Some(seeds.key)] {
        assert!(read_object(&span, key, bytes).or(read_object(&span, key, &object)).is_none());
    }
    let _ =
        (pb::Lacking::decode(bytes), pb::Sealings::decode(bytes), pb::KnownMethods::decode(bytes));
    let _ = (pb::SettleRequest::decode(bytes), pb::Versions::decode(bytes));
});
