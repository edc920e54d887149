//! Any text as a file of queries, as `--query`, and as rows to append.
#![no_main]

use std::sync::LazyLock;

use ppknn_fuzz::{TABLE, check, reached};
use ppknn_table::{Codebook, Source, encode_table};

static CODEBOOK: LazyLock<Codebook> = LazyLock::new(|| {
    encode_table(&Source::Bytes(TABLE.into()), &Default::default(), &Default::default()).unwrap().0
});

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let row = Source::Row(String::from_utf8_lossy(content).into());
    for source in [Source::Bytes(content.into()), row] {
        if let Ok(queries) = CODEBOOK.encode_queries(&source, &Default::default()) {
            reached("queries");
            assert_eq!(queries.values.len(), queries.labels.len() * CODEBOOK.weights().len());
            check(&CODEBOOK, &queries.values);
        }
        if let Ok(more) = CODEBOOK.encode_more(&source, &Default::default(), false) {
            reached("append");
            check(&CODEBOOK, &more.values);
        }
    }
});
