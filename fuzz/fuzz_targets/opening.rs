//! Any bytes as the first frame between the clouds: a ticket, and sizes that the peer chose.
#![no_main]

use ppknn_fuzz::reached;
use ppknn_protocol::Shape;
use ppknn_protocol::shares::{self, Scan};
use ppknn_wire::pb;
use ppknn_wire::ticket::Claims;
use prost::Message;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(opening) = pb::Opening::decode(bytes) else { return };
    if let Some(Ok(Claims { analyst, batch, .. })) = opening.ticket.as_ref().map(Claims::of) {
        reached("ticket");
        // These become paths and log fields.
        for name in [analyst, batch.dataset, batch.version] {
            assert!(!name.starts_with('.') && !name.contains(['/', '\\', '\n', '#']));
        }
        assert!(batch.queries > 0 && batch.question.k > 0);
    }
    let Ok(shape) = pb::checked_shape(opening.shape.as_ref()) else { return };
    for &rows in opening.parts.iter().flat_map(|part| &part.segment_rows).take(4) {
        let rows = (rows as usize).clamp(1, Shape::MAX_ROWS);
        reached("sizes");
        let batch = shares::batch_size(&shape, rows);
        let memory = shares::memory_for(&shape, Scan::Rows(rows), batch, shares::Product::Digits);
        assert!(
            shares::memory_for(&shape, Scan::Rows(rows), batch, shares::Product::Sealed) > rows
        );
        if shape.index().is_some() {
            let groups = Scan::Groups(rows);
            assert!(shares::memory_for(&shape, groups, batch, shares::Product::Indexed) > 0);
        }
        assert!(batch > 0 && memory >= shares::rows_len(&shape, rows));
    }
});
