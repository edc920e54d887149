#!/usr/bin/env bash
# Every check that needs no running program: Rust, shell, Python, and the files in deploy/.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"
cd "$root"

need_build_tools
need shellcheck
need_python_packages scripts/requirements-lint.txt
PATH=$root/.venv/bin:$PATH

say "Shell"
git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck --external-sources

say "Python"
ruff check .
ruff format --check .
git ls-files -z 'scripts/*.py' 'examples/*.py' | xargs -0 -r mypy --disallow-untyped-defs --ignore-missing-imports
(cd crates/python && mypy)

say "Kubernetes"
kubernetes-validate --strict deploy/kubernetes/*.yaml deploy/kubernetes/identity/*.yaml

if have systemd-analyze; then
    say "systemd"
    unit=$(mktemp -d)/ppknn@c1.service
    # The program need not be installed here.
    sed 's|^ExecStart=[^ ]*|ExecStart=/bin/true|' deploy/systemd/ppknn@.service >"$unit"
    systemd-analyze verify --man=no --recursive-errors=no "$unit"
    rm -r "${unit%/*}"
fi

say "Imports"
python scripts/check_imports.py crates/*/
# It must find this circle, which hides behind a re-export and in a macro's input.
sample=$(mktemp -d)
mkdir "$sample/src"
echo 'mod egg; mod hen; pub use egg::Egg;' >"$sample/src/lib.rs"
echo 'pub struct Egg; fn hatch() { dbg!(super::hen::Hen); }' >"$sample/src/egg.rs"
echo 'use crate::{Egg as Laid}; pub struct Hen;' >"$sample/src/hen.rs"
found=$(python scripts/check_imports.py "$sample" 2>&1 || true)
rm -r "$sample"
[[ $found == *"egg imports hen"* ]] || die "check_imports.py missed a circle"

say "The clients' dependencies"
clients=(--package ppknn --no-default-features --locked)
tree=$(cargo tree "${clients[@]}" --edges normal,build --prefix none --format '{p} {f}')
if grep -E '^(object_store|rcgen|ppknn-(bench|daemon|setup)) |^hyper .*\bserver\b' <<<"$tree"; then
    die "the clients alone must not need these"
fi

say "Rust"
cargo fmt --all --check
cargo check --workspace --locked
cargo clippy --workspace --locked --all-targets -- -D warnings
cargo clippy "${clients[@]}" -- -D warnings

say "Fuzz targets"
# They are outside the workspace; its lock file gives them the same versions.
cp Cargo.lock fuzz/
cargo fmt --manifest-path fuzz/Cargo.toml --check
cargo clippy --manifest-path fuzz/Cargo.toml --target-dir "$(target_folder)" -- -D warnings
