//! The public tables, from the folder that `PPKNN_TEST_DATA` names.

use crate::support::table;

const CAR: &str = "--scale none --ordinal 1=low,med,high,vhigh --ordinal 2=low,med,high,vhigh \
    --ordinal 3=2,3,4,5more --ordinal 4=2,4,more --ordinal 5=small,med,big --ordinal 6=low,med,high";

#[test]
fn each_has_its_known_shape() {
    let Some(folder) = std::env::var_os("PPKNN_TEST_DATA").map(std::path::PathBuf::from) else {
        return eprintln!("skipped: PPKNN_TEST_DATA names no folder of public tables");
    };
    // Rows, features, classes, the widest feature's bits, and a distance's bits.
    for (file, flags, shape) in [
        ("car.data", "", (1728, 21, 4, 1, 4)),
        ("car.data", CAR, (1728, 6, 4, 2, 6)),
        ("letter-recognition.data", "--label 1 --scale none", (20_000, 16, 26, 5, 14)),
        ("optdigits.tra", "", (3823, 62, 10, 11, 28)),
        ("iris.data", "", (150, 4, 3, 11, 24)),
        ("wine.data", "--label 1", (178, 13, 3, 11, 26)),
        ("wdbc.data", "--label 2 --ignore 1", (569, 30, 2, 11, 27)),
        ("processed.cleveland.data", "", (303, 13, 5, 11, 26)),
        ("winequality-red.csv", "", (1599, 11, 6, 11, 26)),
        ("credit-g.arff", "", (1000, 63, 2, 11, 26)),
        ("penguins.csv", "--label species", (344, 10, 3, 11, 25)),
    ] {
        let read = table(std::fs::read(folder.join(file)).unwrap(), flags);
        let (bits, classes) = (read.codebook.feature_bits(), read.codebook.classes().len());
        let widest = *bits.iter().max().unwrap();
        let found =
            (read.rows.classes.len(), bits.len(), classes, widest, read.codebook.distance_bits());
        assert_eq!(found, shape, "{file}");
    }
}
