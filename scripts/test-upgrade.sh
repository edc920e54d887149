#!/usr/bin/env bash
# Upgrades a deployment of each release, daemon by daemon, and checks at each step that old and new
# programs work together or refuse clearly. It builds those releases outside the checkout.
#
# Usage: scripts/test-upgrade.sh
#   PPKNN_BIN           a folder with today's programs, to skip their build
#   PPKNN_RELEASED_DIR  a folder in which to build the releases, and keep them for the next run.
#                       The programs in its COMMIT/bin, released_client too, are not built again.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

encoding=(--scale none --keep-order)
storing=("${encoding[@]}" --key-bits 512 --insecure-key)
declare -A folder_of daemon_of
unset RUST_LOG

clean_up() {
    local job
    for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
    wait
    rm -rf "$work"
}

# use_release COMMIT: makes it the old one.
use_release() {
    local tree=$releases/$1/src built=$releases/target/debug
    folder_of[old]=$releases/$1/bin
    old_library=${folder_of[old]}/released_client
    [[ ! -x $old_library ]] || return 0
    say "Building $1"
    need_build_tools
    mkdir -p "$tree" "${folder_of[old]}"
    git -C "$root" archive "$1" | tar -xm -C "$tree"
    if [[ ! -e $tree/tests/upgrade ]]; then
        cp "$root/tests/upgrade/released_client.rs" "$tree/crates/client/examples"
    fi
    (cd "$tree" && cargo build --quiet --locked --workspace --target-dir "$releases/target" --bins --example released_client)
    cp "${programs[@]/#/$built/}" "$built/examples/released_client" "${folder_of[old]}"
}

# deploy NAME: a new deployment of the old release, with the dataset `kept`.
deploy() {
    mkdir "$work/$1"
    cd "$work/$1"
    table 20 1 | tee table.csv >kept.csv
    table 8 2 >queries.csv
    "${folder_of[old]}/ppknn" init . --c1 127.0.0.1:0 --c2 127.0.0.1:0 2>init.log || die "$(cat init.log)"
    clouds old old
    succeeds alice old upload kept.csv --min-k 2 "${storing[@]}"
    keeps_working
}

# table ROWS SEED: synthetic whole numbers, so that both releases encode them alike.
table() {
    awk -v rows="$1" -v seed="$2" 'BEGIN {
        srand(seed)
        print "x,y,side,class\n0,0,left,0\n7,7,right,1\n3,4,left,2"
        for (row = 4; row <= rows; row++)
            print int(8 * rand()) "," int(8 * rand()) "," (rand() < 0.5 ? "left" : "right") "," int(3 * rand())
    }'
}

listening_address() { grep listening "$1" | grep -o -m1 '127\.0\.0\.1:[0-9]*'; }

# restart CLOUD RELEASE: the first start takes a free port, and later ones keep it.
restart() {
    local log=$1.log address
    if [[ -n ${daemon_of[$1]:-} ]]; then
        kill "${daemon_of[$1]}"
        wait "${daemon_of[$1]}"
    fi
    : >"$log"
    "${folder_of[$2]}/$1-server" --config "$1/config.toml" 2>>"$log" &
    daemon_of[$1]=$!
    address=$(within 20 listening_address "$log") || die "$1-server did not start: $(cat "$log")"
    sed -i.old "s/^$1 = .*/$1 = \"$address\"/" {c1,alice,bob}/config.toml
    sed -i.old "s/^listen = .*/listen = \"$address\"/" "$1/config.toml"
}

# clouds C1_RELEASE C2_RELEASE
clouds() {
    say "The $1 C1 beside the $2 C2"
    restart c2 "$2"
    restart c1 "$1"
}

# Each of these takes a release first.
alice() { "${folder_of[$1]}/alice-cli" --config alice/config.toml "${@:2}"; }
bob() { "${folder_of[$1]}/bob-cli" --config bob/config.toml "${@:2}"; }
ask() { bob "$1" classify queries.csv --dataset "${@:2}"; }

# expect STATUS WORDS COMMAND...: it exits so, and its standard error holds the words.
expect() {
    local status=0
    "${@:3}" >stdout 2>stderr || status=$?
    if [[ $status != "$1" || $(cat stderr) != *"$2"* ]]; then
        die "\`${*:3}\` gave $status, not $1 and \"$2\": $(cat stderr)"
    fi
    checks=$((checks + 1))
}

succeeds() { expect 0 "" "$@"; }

# agrees TABLE COMMAND...: it prints what the released plain k-NN makes of the table.
agrees() {
    succeeds "${@:2}"
    "${folder_of[old]}/ppknn" plain "$1" queries.csv "${encoding[@]}" 2>/dev/null | cmp -s - stdout ||
        die "\`${*:2}\` differs from plain k-NN"
}

# answers DATASET TABLE: under both protocols, to both releases' bob-cli and to the old library.
answers() {
    local protocol
    for protocol in shares paillier; do
        agrees "$2" ask old "$1" --protocol "$protocol"
        agrees "$2" ask new "$1" --protocol "$protocol"
        agrees "$2" "$old_library" . "$1" queries.csv "$protocol"
    done
}

# The dataset of the old release takes rows from both releases' alice-cli, and answers.
keeps_working() {
    local release
    for release in old new; do
        table 6 "$checks" >more.csv
        succeeds alice "$release" upload more.csv --dataset kept --append --keep-order
        tail -n +2 more.csv >>kept.csv
    done
    answers kept kept.csv
    expect 3 "no k below 2" ask old kept -k 1
}

# Beside an old daemon a plain upload falls back to format 1, and what needs format 2 is refused.
falls_back() {
    expect 0 "format 1" alice new upload table.csv --dataset interim "${storing[@]}"
    answers interim table.csv
    expect 2 "format 1" ask new interim --weights distance
    expect 2 "upgrade it" alice new upload table.csv --dataset refused --task regression "${storing[@]}"
    expect 2 "upgrade it" alice new upload table.csv --dataset refused --allow-neighbours "${storing[@]}"
}

from_the_first_release() {
    clouds new old
    keeps_working
    falls_back
    expect 2 "upgrade it" alice new policy interim --max-k 4
    expect 2 "upgrade it" alice new upload table.csv --dataset refused --max-k 4 "${storing[@]}"
    succeeds alice old delete interim

    clouds old new
    keeps_working
    falls_back
    succeeds alice new policy interim --max-k 4
    expect 3 "no k above 4" ask old interim

    clouds new new
    keeps_working
    expect 0 "format 1: interim, kept" alice new list
    succeeds "$old_library" . by-old-library table.csv upload
    answers by-old-library table.csv

    say "Released clients and a dataset of format 3"
    succeeds "$new_library" . fresh table.csv upload
    succeeds "$new_library" . fresh queries.csv append
    tail -n +2 queries.csv | cat table.csv - >fresh.csv
    answers fresh fresh.csv
    agrees fresh.csv "$new_library" . fresh queries.csv shares
    expect 2 "upgrade the client" alice old upload queries.csv --dataset fresh --append
    expect 2 "upgrade the client" "$old_library" . fresh queries.csv append
    succeeds alice new policy fresh --min-k 4 --max-k 5 --allow-neighbours
    expect 2 "override the least k" alice old policy fresh --min-k 5
    succeeds alice old policy fresh --min-k 3
    succeeds bob new neighbours queries.csv --dataset fresh
    expect 3 "no k above 5" ask old fresh -k 6
    expect 3 "no k below 3" ask old fresh -k 2
    expect 3 "votes" ask old fresh --votes
    succeeds alice new policy fresh --max-k 4
    expect 3 "no k above 4" "$old_library" . fresh queries.csv paillier
    succeeds alice new upload table.csv --dataset values --task regression "${storing[@]}"
    expect 1 "upgrade ppknn" ask old values
    printf '%s\n' x,y,class 1,2,0 2,1,1 >angles.csv
    succeeds alice new upload angles.csv --metric cosine --key-bits 512 --insecure-key
    expect 1 "upgrade ppknn" ask old angles -k 1

    # A daemon that is rolled back refuses what it would misread or damage, and serves the rest.
    clouds new old
    expect 1 "upgrade the daemon" ask old fresh -k 4
    expect 1 "upgrade the daemon" alice old policy interim --min-k 2
    answers kept kept.csv
    clouds old new
    expect 1 "upgrade the daemon" ask old fresh -k 4
    expect 1 "upgrade the daemon" alice old upload queries.csv --dataset fresh --append
    answers kept kept.csv

    clouds new new
    expect 3 "no k above 4" ask new interim
    succeeds alice new upload kept.csv --replace "${storing[@]}"
    succeeds alice new policy kept --min-k 1
    succeeds ask new kept --weights distance
    answers kept kept.csv
}

# lists DATASET TABLE: both releases' bob-cli list its neighbours as the released plain k-NN does.
lists() {
    local release k
    for k in 3 100; do
        "${folder_of[old]}/ppknn" plain "$2" queries.csv "${encoding[@]}" --neighbours -k "$k" >listed 2>/dev/null
        for release in old new; do
            succeeds bob "$release" neighbours queries.csv --dataset "$1" -k "$k"
            cmp -s listed stdout || die "the $release neighbours of $1 differ from plain k-NN's"
        done
    done
}

# Beside a daemon of the second release an upload falls back to format 2, unless it must not.
falls_back_to_format_2() {
    expect 0 "format 2" alice new upload table.csv --dataset interim "${storing[@]}"
    answers interim table.csv
    sed '1i least_format = 3' alice/config.toml >alice/strict.toml
    expect 2 "least_format" "${folder_of[new]}/alice-cli" --config alice/strict.toml \
        upload table.csv --dataset refused "${storing[@]}"
    succeeds alice new delete interim
    lists large large.csv
}

from_the_second_release() {
    local large=(--allow-neighbours --protocol shares "${storing[@]}") daemon
    # It has two shards, and is large enough for the lattice product and for the sealed one.
    for daemon in c1 c2; do printf '\n[limits]\nshard_rows = 20000\n' >>"$daemon/config.toml"; done
    table 20000 3 >large.csv
    table 20000 4 >more.csv
    succeeds alice old upload large.csv "${large[@]}"
    succeeds alice old upload more.csv --dataset large --append --keep-order
    tail -n +2 more.csv >>large.csv

    clouds new old
    keeps_working
    falls_back_to_format_2
    expect 2 "upgrade it" alice new policy kept --deny-weights
    expect 2 "upgrade it" alice new upload table.csv --dataset refused --deny-weights "${storing[@]}"
    clouds old new
    keeps_working
    falls_back_to_format_2

    clouds new new
    keeps_working
    lists large large.csv
    [[ -d c1/data/sealed/large ]] || die "the table of format 2 was not sealed"
    expect 0 "format 2: kept, large" alice new list
    succeeds "$old_library" . by-old-library table.csv upload
    answers by-old-library table.csv

    say "Released clients and a dataset of format 3"
    succeeds alice new upload table.csv --dataset fresh "${storing[@]}"
    answers fresh table.csv
    succeeds alice new upload large.csv --dataset sealed --deny-weights "${large[@]}"
    lists sealed large.csv
    expect 2 "upgrade the client" alice old upload queries.csv --dataset fresh --append
    succeeds alice old policy sealed --max-k 100
    expect 3 "distance weights" ask old sealed --weights distance
    succeeds alice new upload table.csv --dataset living --return side "${storing[@]}"
    succeeds alice new remove living --rows 20
    head -n 20 table.csv >living.csv
    answers living living.csv
    succeeds alice new upload table.csv --dataset filtered --filter side "${storing[@]}"
    expect 1 "upgrade ppknn" ask old filtered
    expect 2 "cannot lose rows" alice new remove large --rows 1

    clouds new old
    expect 1 "upgrade the daemon" ask old fresh
    expect 1 "upgrade the daemon" alice old policy sealed --min-k 2
    lists large large.csv
    clouds old new
    expect 1 "upgrade the daemon" ask old fresh
    lists large large.csv

    clouds new new
    lists sealed large.csv
    succeeds alice old upload table.csv --dataset fresh --replace "${storing[@]}"
    answers fresh table.csv
    succeeds alice old delete sealed
    succeeds alice old upload table.csv --dataset sealed "${storing[@]}"
    succeeds ask old sealed --weights distance
    succeeds alice new upload kept.csv --replace "${storing[@]}"
    answers kept kept.csv
    expect 3 "no k below 2" ask old kept -k 1
}

work=$(mktemp -d)
trap clean_up EXIT
mkdir -p "${PPKNN_RELEASED_DIR:-$work/released}"
releases=$(cd "${PPKNN_RELEASED_DIR:-$work/released}" && pwd)
find_programs
folder_of[new]=$bin
say "Building the released library's program on today's library"
(cd "$root" && cargo build --quiet --locked --workspace --example released_client)
new_library=$(target_folder)/debug/examples/released_client
checks=0

use_release 390498a
deploy first
from_the_first_release
use_release 7bfcc3c
deploy second
from_the_second_release
say "All $checks checks passed"
