//! Names the formats that are not read, so that none is parsed as delimited text.

/// What stands at which offset.
const SIGNATURES: [(usize, &[u8], &str); 33] = [
    (0, b"%PDF-", "a PDF"),
    (0, b"\xff\xfe\0\0", "UTF-32 text"),
    (0, b"\0\0\xfe\xff", "UTF-32 text"),
    (0, b"SQLite format 3\0", "an SQLite database"),
    (8, b"DUCK\x40\0", "a DuckDB database"),
    (4, b"Standard Jet DB", "an Access database"),
    (4, b"Standard ACE DB", "an Access database"),
    (0, b"\x89HDF", "HDF5"),
    (0, b"CDF\x01", "NetCDF"),
    (0, b"CDF\x02", "NetCDF"),
    (0, b"ARROW1\0", "Arrow or Feather"),
    (0, b"FEA1\0", "Arrow or Feather"),
    (0, b"\xff\xff\xff\xff", "an Arrow stream"),
    (0, b"Obj\x01", "Avro"),
    (0, b"PARE\x15", "encrypted Parquet"),
    (0, b"X\n\0\0\0", "R's own format"),
    (0, b"RDX2\n", "R's own format"),
    (0, b"RDX3\n", "R's own format"),
    (0, b"$FL2@(#)", "an SPSS file"),
    (0, b"$FL3@(#)", "an SPSS file"),
    (0, b"<stata_dta>", "a Stata file"),
    (12, b"\xc2\xea\x81\x60", "a SAS file"),
    (0, b"HEADER RECORD*******", "a SAS file"),
    (0, b"MATLAB 5.0 MAT", "a MATLAB file"),
    (0, b"MATLAB 7.3 MAT", "a MATLAB file"),
    (0, b"%%MatrixMarket", "a Matrix Market file"),
    (0, b"{\\rtf", "an RTF document"),
    (0, b"7z\xbc\xaf", "a 7z archive"),
    (0, b"Rar!\x1a", "a RAR archive"),
    (257, b"ustar\0", "a tar archive"),
    (257, b"ustar  \0", "a tar archive"),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4"),
    (0, b"\x1f\x9d", "compressed with Unix's compress"),
];

pub(super) fn by_signature(start: &[u8]) -> Option<&'static str> {
    let has = |offset: usize, signature| {
        start.get(offset..).is_some_and(|rest| rest.starts_with(signature))
    };
    let found = SIGNATURES.iter().find(|(offset, signature, _)| has(*offset, signature));
    found.map(|(.., name)| *name).or(match start {
        [0x80, 2..=5, ..] => Some("a Python pickle"),
        [b'O', b'R', b'C', ..] if start.contains(&0) => Some("ORC"),
        _ => None,
    })
}

pub(super) fn by_first_line(line: &str) -> Option<&'static str> {
    let line = line.chars().take(64).collect::<String>().to_lowercase();
    let starts = |words: &[&str]| words.iter().any(|word| line.starts_with(word));
    let is_tag =
        line.starts_with('<') && line.ends_with('>') && !line.contains([',', ';', '\t', '|']);
    if line == "<na>" {
        None
    } else if starts(&["<!doctype", "<html", "<?xml", "<table>", "<table "])
        || (is_tag && !line.contains("> <"))
    {
        Some("a web page or XML")
    } else if starts(&["create table ", "insert into ", "begin transaction;", "-- mysql dump"]) {
        Some("SQL")
    } else if starts(&["version https://git-lfs"]) {
        Some("a pointer of Git LFS, not the file that it stands for")
    } else if starts(&["{'", "[{'"]) {
        Some("a printed Python dictionary, not JSON")
    } else if starts(&["- "]) && line.contains(": ") && !line.contains([',', ';', '\t', '|']) {
        Some("YAML")
    } else {
        None
    }
}
