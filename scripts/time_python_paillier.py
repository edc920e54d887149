"""Prints python-paillier's best time to encrypt one value, as JSON."""

import argparse
import json
import timeit
from importlib.metadata import version

from phe import paillier, util

SAMPLES = 101


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("key_bits", type=int)
    key_bits = parser.parse_args().key_bits
    if not util.HAVE_GMP:
        parser.error("install gmpy2; without it the comparison is unfair")
    key, _ = paillier.generate_paillier_keypair(n_length=key_bits)
    samples = timeit.repeat(lambda: key.encrypt(12345), number=1, repeat=SAMPLES)
    result = {
        "versions": {name: version(name) for name in ("phe", "gmpy2")},
        "key_bits": key_bits,
        "encrypt_value_seconds": min(samples),
    }
    print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main()
