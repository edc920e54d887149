#!/usr/bin/env bash
# Runs every test. It first installs what is missing: m4, HAProxy, strace, and in .venv
# python-paillier, an S3 server and what the Python package's tests import. Where that fails, or
# with --no-install, the tests that need them skip.
#
# Usage: scripts/test.sh [--no-install] [FILTER]
#   PPKNN_TEST_DATA      a folder with the public tables, for the tests that use them
#   PPKNN_REQUIRE_TOOLS  if set, a missing tool is a failure
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

do_without() {
    [[ -z ${PPKNN_REQUIRE_TOOLS:-} ]] || die "cannot install $1"
    say "Cannot install $1; some tests will skip"
}

# Runs pytest on a copy of the package, with the extension module from the tests' own build.
test_python_package() (
    # With --tests, cargo chooses the features that it has just compiled.
    cargo build --workspace --locked --lib --tests
    packages=$(mktemp -d)
    trap 'rm -rf "$packages"' EXIT
    cp -R crates/python/python/ppknn "$packages"
    [[ $OSTYPE == darwin* ]] && suffix=dylib || suffix=so
    ln -s "$(target_folder)/debug/libppknn_native.$suffix" "$packages/ppknn/_native.abi3.so"
    # Status 5 says that the filter matched no test.
    PYTHONPATH=$packages .venv/bin/python -m pytest --quiet crates/python ${1:+-k "$1"} ||
        [[ $? -eq 5 && $# -gt 0 ]]
)

export PATH=$PATH:/usr/sbin
if [[ ${1:-} == --no-install ]]; then
    shift
else
    need_build_tools
    need haproxy || do_without HAProxy
    need strace || do_without strace
    need_python_packages "$root/scripts/requirements-test.txt" || do_without "the Python packages"
    need_python_packages "$root/scripts/requirements-pytest.txt" || do_without "scikit-learn"
fi
if [[ -e $root/.venv/requirements-test.txt ]]; then
    export PPKNN_TEST_PYTHON=${PPKNN_TEST_PYTHON:-$root/.venv/bin/python}
    export PPKNN_TEST_S3_SERVER=${PPKNN_TEST_S3_SERVER:-$root/.venv/bin/moto_server}
fi
if [[ -n ${PPKNN_TEST_DATA:-} ]]; then
    # Each test runs in its own crate's folder.
    PPKNN_TEST_DATA=$(cd "$PPKNN_TEST_DATA" && pwd)
fi

cd "$root"
if have cargo-nextest; then
    cargo test --workspace --locked --doc "$@"
    cargo nextest run --workspace --locked --no-fail-fast "$@"
else
    cargo test --workspace --locked --no-fail-fast "$@"
fi
if [[ -e .venv/requirements-pytest.txt ]]; then
    test_python_package "$@"
else
    do_without "scikit-learn"
fi
