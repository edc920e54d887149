#!/usr/bin/env bash
# Starts both clouds on loopback, uploads a table, classifies under both protocols, prints the
# answers beside plain k-NN's, and cleans up. It builds first, and installs m4 if it is missing.
# Its build optimises only the arithmetic: for a large table or for timing, set PPKNN_BIN to a
# release build.
#
# Usage: scripts/demo.sh [TABLE [QUERIES] [OPTION...]]
#   TABLE    your table; otherwise a small synthetic one of insurance risks
#   QUERIES  the rows to classify; otherwise the first lines of TABLE, if it is delimited text
#   OPTION   how to read TABLE, as for `alice-cli upload`: --label COL, --ignore COL, ...
#
#   PPKNN_BIN           a folder with the programs, to skip the build
#   PPKNN_DEMO_K        the number of neighbours (3)
#   PPKNN_DEMO_SECONDS  how long the paper's protocol may run (60)
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

k=${PPKNN_DEMO_K:-3}
patience=${PPKNN_DEMO_SECONDS:-60}
unset RUST_LOG

clean_up() {
    local job
    for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
    wait
    rm -rf "$work"
}

# Sets `table`, `queries` and `options` from the command line.
choose_files() {
    table=${1:-$work/insurance.csv} queries=$work/queries options=("${@:2}")
    if (($# == 0)); then
        synthetic_table 60 1 >"$table"
        printf '%s\n' age,credit_score,marital_status,claims \
            62,790,married,0 40,620,single,1 22,480,single,4 >"$queries"
        # The paper's protocol pays for every bit.
        options=(--bits 4)
    elif [[ ! -f $table ]]; then
        die "$table is not a file; see --help"
    elif [[ ${2:--} != -* ]]; then
        queries=$2 options=("${@:3}")
    elif grep -qI . "$table" && ! grep -qi '^@data' "$table"; then
        head -n 6 "$table" >"$queries"
    else
        die "cannot take queries from $table; name a file of queries after it"
    fi
}

listening_address() { grep listening "$1" | grep -o -m1 '127\.0\.0\.1:[0-9]*'; }

# start CLOUD: on a free port, which goes into everyone's configuration.
start() {
    local log=$work/$1.log address configuration
    : >"$log"
    "$bin/$1-server" --config "$work/$1/config.toml" 2>>"$log" &
    address=$(within 20 listening_address "$log") || die "$1-server did not start: $(cat "$log")"
    for configuration in "$work"/{c1,alice,bob}/config.toml; do
        sed -i.old "s/^$1 = .*/$1 = \"$address\"/" "$configuration"
    done
    echo "$1-server listens on $address"
}

# classify PROTOCOL: becomes bob-cli, so run it in a subshell.
classify() {
    exec "$bin/bob-cli" classify "$queries" --config "$work/bob/config.toml" -k "$k" \
        --protocol "$1" --stats "$work/$1.json" >"$work/$1.labels"
}

has_ended() { ! kill -0 "$1" 2>/dev/null; }

classify_as_in_the_paper() {
    : >"$work/paillier.labels"
    if ! "$bin/bob-cli" describe demo --config "$work/bob/config.toml" | grep paillier >/dev/null
    then
        echo "The table is too large for it, and was stored for shares alone."
        return
    fi
    classify paillier &
    if within "$patience" has_ended $!; then
        wait $!
    else
        kill $!
        wait $! 2>/dev/null || true
        echo "Stopped after $patience s. To wait longer, set PPKNN_DEMO_SECONDS."
    fi
}

compare() {
    paste "$work"/{plain,shares,paillier}.labels | awk -F '\t' '
        BEGIN { row = "%-6s %-20s %-20s %s\n"; printf row, "query", "plain k-NN", "shares", "paillier" }
        NR <= 20 { printf row, NR, $1, $2, ($3 == "" ? "-" : $3) }
        # As text: awk would take 1 and 1.0 for equal.
        $2 "" != $1 "" || ($3 != "" && $3 "" != $1 "") { wrong++ }
        $3 != "" { paillier++ }
        END {
            if (wrong || !NR) exit 1
            printf "\nAll agree with plain k-NN: %d under shares, %d under paillier.\n", NR, paillier
        }'
}

if [[ ${1:-} == -h || ${1:-} == --help ]]; then
    sed -n '2,/^set/s/^# \{0,1\}//p' "$0"
    exit
fi
work=$(mktemp -d)
trap clean_up EXIT
choose_files "$@"
find_programs_in demo --features untested-gmp
"$bin/ppknn" plain "$table" "$queries" -k "$k" ${options[@]+"${options[@]}"} \
    >"$work/plain.labels" 2>"$work/plain.log" || { cat "$work/plain.log" >&2 && exit 2; }

say "Starting both clouds"
"$bin/ppknn" init "$work" --c1 127.0.0.1:0 --c2 127.0.0.1:0 2>"$work/init.log" ||
    die "$(cat "$work/init.log")"
start c2
start c1

say "Alice encrypts and uploads her table"
"$bin/alice-cli" upload "$table" --config "$work/alice/config.toml" --dataset demo \
    --key-bits 2048 ${options[@]+"${options[@]}"}

say "Bob asks, with k = $k, under shares"
(($# > 0)) || cat "$queries"
(classify shares)
say "Bob asks again, under paillier, the paper's protocol"
classify_as_in_the_paper

say "The answers"
compare || die "the answers differ"
