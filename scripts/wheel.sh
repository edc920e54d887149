#!/usr/bin/env bash
# Builds the Python package, with the five programs, as a wheel for CPython 3.11 and later.
# On Linux it is a manylinux wheel, for this machine's glibc and every later one.
#
# Usage: scripts/wheel.sh [FOLDER]
#   FOLDER  where to put it (dist)
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

need_build_tools
need_python_packages "$root/scripts/requirements-wheel.txt" || die "cannot install maturin"
say "Building; the first time takes some minutes"
"$root/.venv/bin/maturin" build --release --manifest-path "$root/crates/python/Cargo.toml" \
    --interpreter "$root/.venv/bin/python" --out "${1:-$root/dist}"
