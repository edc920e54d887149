#!/usr/bin/env bash
# Runs fuzz targets, each for five minutes of processor time, and says how far their inputs got.
# It fails on a crash, and if no input of a target got past its first checks. It needs cargo-fuzz.
#
# Usage: scripts/fuzz.sh [TARGET...]
#   PPKNN_FUZZ_SECS  the processor time for each target (300)
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"
cd "$root"

seeds_of() {
    case $1 in
    queries | json | libsvm) echo fuzz/seeds/table ;;
    codebook) echo crates/table/tests/fixtures ;;
    stored) echo tests/fixtures ;;
    *) [[ ! -d fuzz/seeds/$1 ]] || echo "fuzz/seeds/$1" ;;
    esac
}

fuzz() {
    local log=fuzz/artifacts/$1.log seeds options=() status=0 places
    mkdir -p "fuzz/corpus/$1" fuzz/artifacts
    seeds=$(seeds_of "$1")
    # Their inputs are structures, which stay too short unless the length is fixed.
    [[ ! $1 =~ ^(frames|plans|sealings|products|respond|segments)$ ]] || options=(-len_control=0 -max_len=96)
    {
        (
            ulimit -S -c 0 -t "${PPKNN_FUZZ_SECS:-300}"
            exec "$built/$1" -artifact_prefix="fuzz/artifacts/$1-" "${options[@]}" \
                "fuzz/corpus/$1" ${seeds:+"$seeds"}
        ) || status=$?
    } 2>"$log"
    [[ $(kill -l "$status" 2>/dev/null) == XCPU ]] || die "$1 failed; see $log"
    places=$(awk '$1 == "reached" { n[$2] = $3 }
        END { for (place in n) if (n[place] >= 64) printf " %s %d+", place, n[place] }' "$log")
    [[ -n $places ]] || die "$1 hardly got past its first checks; see $log"
    grep '^#[0-9].* cov: ' "$log" | tail -n 1 | awk -v target="$1" -v places="$places" '
        { printf "%s: %s+ runs, %s edges; reached%s\n", target, substr($1, 2), $4, places }'
}

need_build_tools
have cargo-fuzz || die "cargo-fuzz is missing; run: cargo install cargo-fuzz"
cp Cargo.lock fuzz/
cargo fuzz build --sanitizer none --codegen-units 16
built=${CARGO_TARGET_DIR:-fuzz/target}/$(rustc --print host-tuple)/release
targets=("$@")
(($#)) || mapfile -t targets < <(cargo fuzz list)
for target in "${targets[@]}"; do fuzz "$target"; done
