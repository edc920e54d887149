#!/usr/bin/env bash
# Upgrades a deployment of the first release, daemon by daemon, and checks at each step that old
# and new programs work together or refuse clearly. It builds that release outside the checkout.
#
# Usage: scripts/test-upgrade.sh
#   PPKNN_BIN           a folder with today's programs, to skip their build
#   PPKNN_RELEASED_BIN  a folder with the released programs, to build only the released library
#   PPKNN_RELEASED_DIR  a folder in which to build the release, and keep it for the next run
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

released_commit=390498a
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

build_release() {
    local tree=${PPKNN_RELEASED_DIR:-$work/released} targets=(--example released_client)
    need_build_tools
    mkdir -p "$tree"
    tree=$(cd "$tree" && pwd)
    if [[ ! -e $tree/Cargo.toml ]]; then
        git -C "$root" archive "$released_commit" | tar -xm -C "$tree"
    fi
    cp "$root/tests/upgrade/released_client.rs" "$tree/crates/client/examples"
    [[ -n ${PPKNN_RELEASED_BIN:-} ]] || targets+=(--bins)
    say "Building $released_commit"
    (cd "$tree" && cargo build --quiet --locked --workspace --target-dir target "${targets[@]}")
    folder_of[old]=$(cd "${PPKNN_RELEASED_BIN:-$tree/target/debug}" && pwd)
    old_library=$tree/target/debug/examples/released_client

    say "Building the released library's program on today's library"
    (cd "$root" && cargo build --quiet --locked --workspace --example released_client)
    new_library=$(target_folder)/debug/examples/released_client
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

# The dataset of the first release takes rows from both releases' alice-cli, and answers.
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

work=$(mktemp -d)
trap clean_up EXIT
find_programs
folder_of[new]=$bin
build_release
cd "$work"
checks=0
table 20 1 | tee table.csv >kept.csv
table 8 2 >queries.csv
"${folder_of[old]}/ppknn" init . --c1 127.0.0.1:0 --c2 127.0.0.1:0 2>init.log || die "$(cat init.log)"

clouds old old
succeeds alice old upload kept.csv --min-k 2 "${storing[@]}"
keeps_working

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

say "Released clients and a dataset of format 2"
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
say "All $checks checks passed"
