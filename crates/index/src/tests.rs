//! On synthetic tables, an index finds what it says, and the same table always gives the same one.

use ppknn_protocol::{Format, Shape, Task};
use ppknn_table::{
    Codebook, EncodeOptions, Encoded, Frame, ReadOptions, Source, Values, nearest_rows,
};

use super::finder::{Finder, Search};
use super::sketch::Space;
use super::*;

const ROWS: usize = 60_000;
const QUERIES: usize = 400;

/// Uniform from 0 to 1.
fn noise(at: usize) -> f64 {
    dice::draw(at, 1 << 30) as f64 / f64::from(1 << 30)
}

/// A table and further rows like its own, from each row's and feature's value.
fn table(
    [rows, features]: [usize; 2],
    value: impl Fn(usize, usize) -> f64,
) -> (Codebook, Encoded, Vec<u32>) {
    let frame = |rows: std::ops::Range<usize>| {
        let vectors = rows.clone().flat_map(|row| (0..features).map(move |at| (row, at)));
        let vectors = Values::Vectors(
            features,
            Vec::from_iter(vectors.map(|(row, at)| value(row, at))).into(),
        );
        let labels = Values::Numbers(Vec::from_iter(rows.map(|row| (row % 3) as f64)).into());
        Source::Frame(
            Frame::new(vec![("vector".into(), vectors), ("label".into(), labels)]).unwrap().into(),
        )
    };
    let (read, mut options) = (ReadOptions::default(), EncodeOptions::default());
    options.bits = 14;
    let (codebook, table) = ppknn_table::encode_table(&frame(0..rows), &read, &options).unwrap();
    let queries =
        codebook.encode_queries(&frame(rows..rows + QUERIES), &read).unwrap().values.to_vec();
    (codebook, table, queries)
}

fn blobs(row: usize, at: usize) -> f64 {
    noise(row % 300 * 8 + at) + noise((1 << 32) + row * 8 + at) / 3.0
}

fn built(codebook: &Codebook, table: &Encoded, recall: f64) -> Result<(Index, Quality), Unfit> {
    let shape = |coarsening: &Coarsening| {
        let shape = Shape::new(coarsening.feature_bits(), coarsening.distance_bits()?, 3).unwrap();
        shape.in_format(Format::LATEST, Task::Classification, 0).ok()
    };
    build((codebook, table), shape, recall, &mut |done| assert!((0.0..=1.0).contains(&done)))
}

/// On queries that the index never saw, by a plain scan.
fn true_recall((codebook, table, queries): &(Codebook, Encoded, Vec<u32>), index: &Index) -> f64 {
    let (width, exact) = (codebook.weights().len(), Coarsening::none(codebook));
    let hits = queries.chunks(width).map(|query| {
        let last = nearest_rows(codebook.weights(), table, query, NEIGHBOURS)[NEIGHBOURS - 1].1;
        let found = index.nearest(table, (query, &[]), NEIGHBOURS).into_iter();
        found.filter(|(row, _)| exact.distance(&table.values[row * width..], query) <= last).count()
    });
    hits.sum::<usize>() as f64 / (NEIGHBOURS * QUERIES) as f64
}

fn rows_of(index: &Index) -> Vec<Option<usize>> {
    let row = |stored| if let Stored::Row(row) = stored { Some(row) } else { None };
    index.stored(0..index.sizes().stored_rows()).map(row).collect()
}

#[test]
fn an_index_reaches_the_recall_that_it_reports_and_stores_each_row_once() {
    let all @ (codebook, table, _) = &table([ROWS, 8], blobs);
    let [loose, strict] = [0.8, 0.99].map(|asked| {
        let (index, quality) = built(codebook, table, asked).unwrap();
        assert!(
            quality.recall >= asked && (quality.recall - true_recall(all, &index)).abs() < 0.02
        );
        let mut rows = Vec::from_iter(rows_of(&index).into_iter().flatten());
        rows.sort_unstable();
        assert!(rows.into_iter().eq(0..ROWS) && index.coarsening().dropped_bits() > 0);
        index.sizes().scanned_rows()
    });
    assert!(loose < strict && strict < ROWS / 4, "{loose}, {strict}");
}

#[test]
fn the_number_of_cores_changes_nothing() {
    let (codebook, table, _) = &table([ROWS, 8], blobs);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (index, quality) = pool.install(|| built(codebook, table, 0.95)).unwrap();
        (index.sizes(), rows_of(&index), quality)
    });
    assert!(one == three);
}

#[test]
fn a_table_that_clusters_badly_gets_a_true_figure_or_no_index() {
    let far = |row: usize| if row.is_multiple_of(500) { 1.0 } else { 0.01 };
    let (uniform, nearly_equal, one_crowd) = (
        table([ROWS / 2, 64], |row, at| noise(row * 64 + at)),
        table([ROWS, 4], |row, at| f64::from(row == at)),
        table([ROWS, 4], |row, at| noise(row * 4 + at) * far(row)),
    );
    assert!(
        matches!(built(&uniform.0, &uniform.1, 0.99), Err(Unfit::Recall(reach)) if reach < 0.99)
    );
    for all in [&nearly_equal, &one_crowd] {
        let (index, quality) = built(&all.0, &all.1, 0.99).unwrap();
        assert!(quality.recall >= 0.99 && (quality.recall - true_recall(all, &index)).abs() < 0.01);
    }
    for rows in [2, 3000] {
        let (codebook, table, _) = table([rows, 8], blobs);
        assert!(matches!(built(&codebook, &table, 0.5), Err(Unfit::Small)));
    }
}

#[test]
fn sketches_rule_out_no_near_row_even_among_outliers_and_ties() {
    let value = |row: usize, at: usize| {
        (noise(row * 3 + at) * 9.0).floor() * if !row.is_multiple_of(7) { 1.0 } else { 500.0 }
    };
    let (codebook, table, _) = &table([3000, 3], value);
    let (all, probes) = (Vec::from_iter(0..3000), Vec::from_iter(0..100));
    let space = Space::new(codebook, table, &all);
    for coarsening in [0, 3, 8].map(|bits| Coarsening::new(codebook, bits).unwrap()) {
        let mut searches = Vec::from_iter(probes.iter().copied().map(Search::new));
        let finder = Finder::new(&space, &coarsening, 12);
        finder.offer(&mut Vec::from_iter(&mut searches), &space.sketch_rows(&probes), &all);
        for search in &searches {
            let others = all.iter().filter(|&&row| row != search.row);
            let distance = |&row: &u32| {
                (row as usize, coarsening.distance(space.row(row), space.row(search.row)))
            };
            let mut plain = Vec::from_iter(others.map(distance));
            plain.sort_by_key(|each| each.1);
            assert_eq!(search.nearest, plain[..12]);
        }
    }
}

#[test]
fn coarse_values_round_to_the_nearest_and_weights_shrink_with_them() {
    let text = b"size,ward,label\n0,a,x\n10,b,y\n5,a,y\n".as_slice();
    let source = Source::Bytes(text.into());
    let (codebook, _) =
        ppknn_table::encode_table(&source, &Default::default(), &Default::default()).unwrap();
    assert_eq!(
        (codebook.feature_bits(), codebook.weights()),
        (&[11, 1, 1][..], &[1, 1023, 1023][..])
    );
    assert_eq!(Coarsening::none(&codebook).distance_bits(), codebook.box_distance_bits());
    let coarse = Coarsening::new(&codebook, 3).unwrap();
    assert_eq!((coarse.feature_bits(), coarse.weights()), (vec![8, 1, 1], vec![1, 128, 128]));
    assert_eq!([3, 4, 12, 2047].map(|value| coarse.value(0, value)), [0, 1, 2, 255]);
    assert_eq!((coarse.value(1, 1), coarse.restored(5)), (1, 320));
    assert!([5, 64, u32::MAX].into_iter().all(|bits| Coarsening::new(&codebook, bits).is_none()));
}
