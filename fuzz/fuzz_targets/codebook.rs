//! Any bytes as a stored codebook, which must then be safe to use.
#![no_main]

use ppknn_fuzz::{check, reached};
use ppknn_table::{Codebook, Source};

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let Ok(codebook) = Codebook::from_bytes(content) else { return };
    reached("codebook");
    for row in ["age=40,size=L,city=Oslo,joined=2024-01-11", "age=,size=,city=,joined="] {
        let queries = codebook.encode_queries(&Source::Row(row.into()), &Default::default());
        check(&codebook, &queries.map(|queries| queries.values).unwrap_or_default());
    }
});
