# shellcheck shell=bash
# What the scripts share. Sourcing it sets `root` to the repository.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck disable=SC2034
programs=(ppknn c1-server c2-server alice-cli bob-cli)

say() { printf '==> %s\n' "$*" >&2; }

die() {
    printf 'error: %s\n' "$*" >&2
    exit 1
}

have() { command -v "$1" >/dev/null; }

# install_packages PACKAGE...: through the system's package manager.
install_packages() {
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    [[ $EUID -eq 0 ]] || as_root=(sudo "${as_root[@]}")
    say "Installing $*"
    if have apt-get; then
        "${as_root[@]}" apt-get update -qq &&
            "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@"
    elif have dnf; then
        "${as_root[@]}" dnf install -y "$@"
    elif have brew; then
        brew install "$@"
    else
        return 1
    fi >&2
}

# need COMMAND [PACKAGE]: installs it unless it is there.
need() { have "$1" || install_packages "${2:-$1}"; }

need_build_tools() {
    have cargo || die "cargo is missing; install Rust from https://rustup.rs"
    # GMP is built from source.
    { need cc gcc && need make && need m4; } || die "install a C compiler, make and m4"
}

# need_python_packages FILE: installs a requirements file in .venv, once.
need_python_packages() {
    local venv=$root/.venv
    local installed=$venv/${1##*/}
    cmp -s "$1" "$installed" && return
    say "Installing ${1##*/} in .venv"
    if [[ ! -x $venv/bin/pip ]]; then
        python3 -m venv "$venv" || { install_packages python3-venv && python3 -m venv "$venv"; } ||
            return
    fi
    "$venv/bin/pip" install --quiet --requirement "$1" && cp "$1" "$installed"
}

# Cargo's build folder, wherever it is configured to be.
target_folder() {
    cargo metadata --manifest-path "$root/Cargo.toml" --format-version 1 --no-deps |
        sed 's/.*"target_directory":"\([^"]*\)".*/\1/'
}

# find_programs_in PROFILE [CARGO_FLAG...]: sets `bin` to the folder of the five programs, which is
# PPKNN_BIN, or else a build in that profile.
find_programs_in() {
    local profile=$1
    if [[ -z ${PPKNN_BIN:-} ]]; then
        need_build_tools
        say "Building; the first time takes some minutes"
        (cd "$root" && cargo build --profile "$profile" --locked --package ppknn "${@:2}") ||
            die "the build failed"
    fi
    bin=$(cd "${PPKNN_BIN:-$(target_folder)/$profile}" && pwd) || die "PPKNN_BIN is not a folder"
    local program
    for program in "${programs[@]}"; do
        [[ -x $bin/$program ]] || die "$bin has no $program"
    done
}

find_programs() { find_programs_in release; }

# within SECONDS COMMAND...: tries until it succeeds.
within() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.1
    done
}

# synthetic_table ROWS SEED: insurance applicants and their risk, as CSV.
synthetic_table() { awk -v rows="$1" -v seed="$2" -f "$root/scripts/lib/insurance.awk"; }
