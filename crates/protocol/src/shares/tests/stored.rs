//! The encrypted forms: their bytes are pinned, and bad input is refused.

use super::*;

const WEIGHTS: [u64; 2] = [3, 5];

fn details<'a>(labels: &'a [u32], numbers: &'a [u32]) -> Details<'a> {
    Details { labels, numbers, ..Details::default() }
}

fn shape() -> Shape {
    Shape::new(vec![4, 1], 12, 3).unwrap()
}

fn plain(values: &[u32]) -> Rows<'_> {
    Rows { weights: &WEIGHTS, values }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn the_encrypted_bytes_never_change() {
    let seed = Secret::from_slice(&[7; 32]).unwrap();
    let rows =
        encrypt_rows(&shape(), plain(&[15, 0, 2, 1]), details(&[2, 0], &[1, 2]), &seed, 1).unwrap();
    let queries = encrypt_queries(&shape(), plain(&[9, 1]), &seed).unwrap();
    let expected = [
        "1ce0f2fa57a87deb1356f6550fab0cb1bea715af5c0803db54636839",
        "7486f9c3ca172106d3951d0c",
        "0c00008000000080c0905479063927c5",
    ];
    assert_eq!(
        [rows, encrypt_codes(&shape(), &[1, 2, 3], &WEIGHTS, &seed), queries]
            .map(|bytes| hex(&bytes)),
        expected
    );
}

#[test]
fn plain_rows_that_do_not_fit_the_shape_are_refused() {
    let seed = Secret::random();
    let one_weight = Rows { weights: &[1], values: &[0, 0] };
    for rows in [plain(&[16, 0]), plain(&[0, 2]), plain(&[0, 0, 0]), one_weight] {
        assert!(matches!(
            encrypt_rows(&shape(), rows, details(&[0], &[1]), &seed, 0),
            Err(Error::Invalid(_))
        ));
        assert!(matches!(encrypt_queries(&shape(), rows, &seed), Err(Error::Invalid(_))));
    }
    for classes in [&[3][..], &[], &[0, 0]] {
        let stored = encrypt_rows(&shape(), plain(&[0, 0]), details(classes, &[1]), &seed, 0);
        assert!(matches!(stored, Err(Error::Invalid(_))));
    }
}

#[test]
fn encrypted_bytes_of_the_wrong_length_are_refused() {
    assert!(matches!(Table::from_stored_codes(shape(), &[0; 11]), Err(Error::Malformed(_))));
    let mut table = Table::from_stored_codes(shape(), &[0; 12]).unwrap();
    let row = vec![0; rows_len(&shape(), 1)];
    assert!(matches!(table.push_stored(2, &row, 0), Err(Error::Malformed(_))));
    assert!(matches!(table.push_stored(usize::MAX, &row, 0), Err(Error::Invalid(_))));
    assert_eq!(table.rows(), 0);
    for count in [2, usize::MAX] {
        assert!(matches!(
            Queries::from_encrypted(&shape(), count, &[0; 16]),
            Err(Error::Malformed(_))
        ));
    }
}
