//! Forcing the portable path holds for the whole process, so its test has a process of its own.

use ppknn_crypto::modular::{FixedBase, Modulus, backend_name, force_portable};
use rug::Integer;

#[test]
fn forcing_the_portable_path_changes_the_back_end_and_no_result() {
    let root = Integer::from(Integer::u_pow_u(3, 323));
    let numbers: Vec<Integer> = (1..=9).map(|i| root.clone() / i).collect();
    let bits = root.significant_bits();
    let prepare = || {
        let modulus = Modulus::square_of(&root);
        (FixedBase::new(&modulus, &Integer::from(5), bits), modulus)
    };
    let powers = |(table, modulus): &(FixedBase, Modulus)| {
        (table.pow(&numbers), modulus.pow_each(&table.pow(&numbers), &numbers, bits))
    };
    let prepared_before = prepare();
    let expected = powers(&prepared_before);

    force_portable();
    assert_eq!(backend_name(), "portable");
    assert_eq!(powers(&prepared_before), expected);
    assert_eq!(powers(&prepare()), expected);
}
