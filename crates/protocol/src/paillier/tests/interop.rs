//! Ciphertexts pass to and from python-paillier.

use std::{env, process::Command};

use rug::integer::Order;

use super::*;

/// Decrypts each argument after the two factors, then encrypts 59 and 58.
const SCRIPT: &str = "
import sys, phe
p, q, *ciphertexts = map(int, sys.argv[1:])
public = phe.PaillierPublicKey(p * q)
private = phe.PaillierPrivateKey(public, p, q)
print(*map(private.raw_decrypt, ciphertexts), public.raw_encrypt(59), public.raw_encrypt(58))
";

#[test]
fn python_paillier_reads_our_ciphertexts_and_we_compute_on_its() {
    let Some(python) = env::var_os("PPKNN_TEST_PYTHON") else {
        let need = "set PPKNN_TEST_PYTHON to a Python that has phe";
        assert!(env::var_os("PPKNN_REQUIRE_TOOLS").is_none(), "{need}");
        return eprintln!("skipped: {need}");
    };
    let stored = KEY.to_bytes();
    let factors = stored[1..65].chunks(32).map(|bytes| Integer::from_digits(bytes, Order::Msf));
    let [_, row, query] = Plain::line(&[(13, 0)], 1).encrypt(&[6]);
    let mut ours = KEY.public().read_ciphertexts(&[row, query].concat(), 3).unwrap();
    ours.extend(C1_POOL.encrypt(&[Integer::from(-1)]));

    let arguments = factors.chain(ours).map(|number| number.to_string());
    let output = Command::new(python).args(["-c", SCRIPT]).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let printed = String::from_utf8(output.stdout).unwrap();
    let numbers: Vec<Integer> = printed.split_whitespace().map(|n| n.parse().unwrap()).collect();

    let (plaintexts, theirs) = numbers.split_at(4);
    assert_eq!(plaintexts, [13.into(), code(0).into(), 6.into(), KEY.public().n().clone() - 1]);
    assert_eq!(decrypt(theirs), [59, 58]);
    assert_eq!(decrypt(&run(|s| sm(s, &theirs[..1], &theirs[1..], 6))), [3422]);
}
