#!/usr/bin/env bash
# Runs uploads, appends, replaces, rule changes and queries against two replicas of each cloud, while
# it kills and freezes daemons and clients, cuts connections, and fails, delays and fills the storage.
# Each result is checked against a model of what was acknowledged.
#
# Usage: scripts/test-faults.sh [FAULTS [SEED]]
#   FAULTS     how many (1000, which takes about 12 minutes)
#   SEED       replays a campaign: the same work and faults, though not the same races (random)
#   PPKNN_BIN  a folder with the programs [default: a release build]
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

faults=${1:-1000} seed=${2:-$RANDOM}
[[ $faults$seed =~ ^[0-9]+$ ]] || die "usage: scripts/test-faults.sh [FAULTS [SEED]]"
find_programs
cd "$root"
say "To replay this: scripts/test-faults.sh $faults $seed"
PPKNN_TEST_BINARIES=$bin PPKNN_TEST_FAULTS=$faults PPKNN_TEST_SEED=$seed \
    cargo test --workspace --locked --test system campaign::faults -- --ignored --nocapture
