#!/usr/bin/env bash
# Runs groups of benchmarks, each result to a JSON file of its own. Keep the machine quiet.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

usage() {
    cat <<'END'
Usage: scripts/benchmarks.sh TABLES GROUP...

TABLES is a folder with car.data and letter-recognition.data, from "Car Evaluation" and
"Letter Recognition" in the UCI Machine Learning Repository (archive.ics.uci.edu).

Groups:
  shares               Car, Letter and 10,000 synthetic embeddings: one query, and a batch
  neighbours           Letter with k from 1 to 1,000
  cold                 one bob-cli on Car, the first of them against daemons just started
  links                Letter at 2 ms and 1 Gbit/s, and at 30 ms and 100 Mbit/s
  scale[:ROWS]         synthetic tables of 16 columns; 100000,1000000 rows
  wide                 a million rows of 128 columns: sift.csv in TABLES, or else synthetic ones
  index                each NAME-train.parquet in TABLES with an index, on its NAME-test.parquet
  living               removals, returned columns and filters; their recall on fashion-train.parquet
  shards[:ROWS]        a million rows whole and in four; 8000000 rows in little memory
  paillier[:BITS[:K]]  the paper's grid on Car; 512,1024 bits and k of 5,10,15,20,25
  pool[:BITS[:K]]      the same with full pools; 1024 bits and k of 10
  threads[:BITS[:K]]   the same with one thread in each daemon; 1024 bits and k of 10
  encryption           powers and encryption at 1024 and 2048 bits, beside python-paillier
  plots                plots from the results so far, and tables on standard output
  all                  all of these, and paillier:2048:5

BITS, K and ROWS are lists that choose points, as in paillier:512:5,25.
  PPKNN_BIN      a folder with the five programs [default: a release build]
  PPKNN_RESULTS  where the results go [default: docs/benchmarks]
  PPKNN_BEFORE   a folder with another release's programs, to time right after each of shares,
                 neighbours, cold, links, scale, wide and index
END
}

# record NAME COMMAND...: a failed run leaves the last result as it was.
record() {
    local result
    say "$1"
    result=$("${@:2}")
    printf '%s\n' "$result" >"$results/$1.json"
}

# compare NAME COMMAND...: also with the other release, if there is one.
compare() {
    record "$@"
    [[ -z ${PPKNN_BEFORE:-} ]] || bin=$PPKNN_BEFORE record "before-$1" "${@:2}"
}

bench() { "$bin/ppknn" bench --format json "$@"; }

# As the paper encodes it.
car() {
    bench "$tables/car.data" --scale none "$@" \
        --ordinal 1=low,med,high,vhigh --ordinal 2=low,med,high,vhigh --ordinal 3=2,3,4,5more \
        --ordinal 4=2,4,more --ordinal 5=small,med,big --ordinal 6=low,med,high
}

letter() { bench "$tables/letter-recognition.data" --label 1 "$@"; }

million() { bench --synthetic 1000000,16,16,4 --scale none --runs 3 "$@"; }

# grid NAME BITS K: one query of the paper's protocol at each point.
grid() {
    local bits k options
    for bits in ${2//,/ }; do
        for k in ${3//,/ }; do
            case $1 in
            # C2 uses about 27 pieces for each row and neighbour.
            pool) options=(--pool-mib $(((bits + 192) * (k + 1) / 90))) ;;
            threads) options=(--threads 1) ;;
            *) options=(--pool-mib 0) ;;
            esac
            record "$1-$bits-k$k" car --protocol paillier --key-bits "$bits" -k "$k" --runs 1 "${options[@]}"
        done
    done
}

venv_python() {
    need_python_packages "$root/scripts/requirements-benchmarks.txt" >&2 ||
        die "cannot install the Python packages"
    "$root/.venv/bin/python" "$root/scripts/$1" "${@:2}"
}

run_group() {
    local name first second each wide
    IFS=: read -r name first second <<<"$1"
    case $name in
    shares)
        compare shares-car bench "$tables/car.data" -k 10 --batch 1,512
        compare shares-car-ordinal car -k 10 --batch 512
        compare shares-letter letter --batch 64,128 --runs 2
        compare shares-letter-alone letter --runs 10
        compare shares-letter-unscaled letter --scale none --batch 128 --runs 2
        compare shares-embeddings-unscaled bench --synthetic 10000,384,128,77 --scale none --batch 64,128 --runs 2
        compare shares-embeddings-unscaled-alone bench --synthetic 10000,384,128,77 --scale none --runs 10
        record shares-embeddings bench --synthetic 10000,384,128,77 --batch 1,128 --runs 2
        ;;
    neighbours) compare neighbours-letter letter -k 1,25,100,1000 --runs 3 ;;
    cold) compare cold-car car -k 10 --runs 1 ;;
    links)
        record link-2ms letter --batch 1,20 --runs 2 --rtt-ms 2 --mbit 1000
        compare link-30ms letter --batch 1,20 --runs 2 --rtt-ms 30 --mbit 100
        ;;
    scale)
        first=${first:-100000,1000000}
        for each in ${first//,/ }; do
            record "scale-$each" bench --synthetic "$each,16,16,4" --runs 3
        done
        compare shares-million-unscaled million
        ;;
    wide)
        wide=("$tables/sift.csv")
        [[ -f ${wide[0]} ]] || wide=(--synthetic "1000000,128,128,10" --scale none)
        compare shares-wide bench "${wide[@]}" -k 10 --runs 4 --limit cache_mib=2048
        ;;
    index)
        for each in "$tables"/*-train.parquet; do
            [[ -f $each ]] || continue
            name=${each%-train.parquet}
            record "index-${name##*/}" venv_python measure_index.py "$each" "$name-test.parquet" \
                --programs "$bin" ${PPKNN_BEFORE:+--before "$PPKNN_BEFORE"}
        done
        ;;
    living)
        wide=()
        [[ ! -f $tables/fashion-train.parquet ]] || wide=(--vectors "$tables"/fashion-{train,test}.parquet)
        record living venv_python measure_living.py "$tables/letter-recognition.data" --programs "$bin" "${wide[@]}"
        ;;
    shards)
        record shards-whole million --batch 1,4 --limit shard_rows=1000000
        record shards-four million --batch 1,4
        first=${first:-8000000}
        for each in ${first//,/ }; do
            record "shards-$each" bench --synthetic "$each,16,16,4" --scale none --runs 1 \
                --limit cache_mib=64 --limit query_memory_mib=256
        done
        ;;
    paillier) grid paillier "${first:-512,1024}" "${second:-5,10,15,20,25}" ;;
    pool | threads) grid "$name" "${first:-1024}" "${second:-10}" ;;
    encryption)
        for each in 1024 2048; do
            record "encryption-$each" car --protocol shares --key-bits "$each" --runs 1
            record "phe-$each" venv_python time_python_paillier.py "$each"
        done
        ;;
    plots) venv_python plot_benchmarks.py "$results" ;;
    all)
        for each in shares neighbours cold links scale wide index living shards encryption paillier pool threads paillier:2048:5 plots; do
            run_group "$each"
        done
        ;;
    esac
}

# Finds a mistake in the last group before the first has taken its minutes.
check_group() {
    local list='(:[1-9][0-9]*(,[1-9][0-9]*)*)'
    local plain='shares|neighbours|cold|links|wide|index|encryption|plots|all'
    [[ $1 =~ ^($plain|(scale|shards)$list?|(paillier|pool|threads)$list{0,2})$ ]] ||
        die "$1 is not a group; see --help"
    [[ $1 == plots || $1 == wide || $1 == index || $1 == scale* || $1 == shards* ]] && return
    local file
    for file in car.data letter-recognition.data; do
        [[ -f $tables/$file ]] || die "$tables has no $file; --help says where to get it"
    done
}

if [[ ${1:-} == --help ]]; then
    usage
    exit
elif (($# < 2)); then
    usage >&2
    exit 2
fi
tables=$1
shift
for group; do check_group "$group"; done
[[ $* == plots ]] || find_programs
results=${PPKNN_RESULTS:-$root/docs/benchmarks}
mkdir -p "$results"
for group; do run_group "$group"; done
