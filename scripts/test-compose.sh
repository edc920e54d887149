#!/usr/bin/env bash
# Tests deploy/docker-compose.yml on this machine's Docker engine, with stand-in base images.
# It works on a copy, under a project name and on ports of its own, and removes what it made.
# PPKNN_BIN names a folder of programs to test instead of a release build, and PPKNN_COMPOSE
# another Compose program than the installed one.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"
# shellcheck source=scripts/lib/stand-ins.sh
source "$root/scripts/lib/stand-ins.sh"

# A batch that meets a fault must end, with labels or an error, within this many seconds.
readonly PATIENCE=90

project=ppknn-test-$$
export PATH=$PATH:/usr/sbin
export COMPOSE_PROJECT_NAME=$project PPKNN_IMAGE=$project:ppknn
export RUST_IMAGE=$project:rust RUNTIME_IMAGE=$project:runtime HAPROXY_IMAGE=$project:haproxy

compose() { "${compose_command[@]}" "$@"; }

# quietly COMMAND...: shows its output only if it fails.
quietly() { "$@" >"$work/output" 2>&1 || die "$* failed: $(cat "$work/output")"; }

clean_up() {
    local status=$? job
    for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
    {
        ((status == 0)) || compose --profile replicas logs --no-color --tail 10 >&3
        compose unpause c2
        compose --profile replicas --profile clients down --volumes --timeout 2
        docker image rm "$PPKNN_IMAGE" "$RUST_IMAGE" "$RUNTIME_IMAGE" "$HAPROXY_IMAGE"
        docker image prune --force --filter "label=$project"
    } 3>&2 >/dev/null 2>&1 || true
    rm -rf "$work"
}

prepare() {
    git -C "$root" ls-files -z | tar -C "$root" --null -T - -cf - | tar -C "$work" -xf -
    cd "$work/deploy"
    read -r PPKNN_C1_PORT PPKNN_C2_PORT PPKNN_BALANCED_C1_PORT PPKNN_BALANCED_C2_PORT < <(
        python3 -c 'import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(4)]
print(*(each.getsockname()[1] for each in held))'
    )
    export PPKNN_C1_PORT PPKNN_C2_PORT PPKNN_BALANCED_C1_PORT PPKNN_BALANCED_C2_PORT
    # The name of a stopped service must not be looked up outside, where it may be some other host.
    {
        echo services:
        printf '  %s: {dns: 127.0.0.1, dns_search: .}\n' c{1,2}{,-replica} alice bob balancer
    } >docker-compose.override.yml
    make_stand_ins "$work/image" "${programs[@]/#/$bin/}"

    synthetic_table 30 1 >table.csv
    synthetic_table 20 2 | cut -d, -f1-4 >few.csv
    synthetic_table 50000 3 | cut -d, -f1-4 >many.csv
    "$bin/ppknn" plain table.csv few.csv >few.labels
    "$bin/ppknn" plain table.csv many.csv >many.labels
}

container() { compose ps -q "$1"; }

is_healthy() {
    [[ $(docker inspect --format '{{.State.Health.Status}}' "$(container "$1")") == healthy ]]
}

wait_for_clouds() {
    within 60 is_healthy c1 || die "c1 is not healthy"
    within 60 is_healthy c2 || die "c2 is not healthy"
}

# check_labels CONFIGURATION DATASET: from the host.
check_labels() {
    "$bin/bob-cli" classify few.csv --config "clients/$1.toml" --dataset "$2" | cmp - few.labels
}

# Leaves Bob in the middle of a long batch, as the job `bob`.
start_batch() {
    rm -f answers
    timeout "$PATIENCE" "$bin/bob-cli" classify many.csv --config "clients/bob/$1.toml" \
        --dataset host >answers 2>complaints &
    bob=$!
    within 60 test -s answers || die "the batch did not start: $(cat complaints)"
}

# Cuts the batch to about ten seconds of work, however fast these programs are here.
shorten_batch() {
    local start queries=1000
    start=$(date +%s%3N)
    head -n $((queries + 1)) many.csv | quietly "$bin/bob-cli" classify - --dataset host \
        --config clients/bob/balanced.toml
    queries=$((queries * (2 + 10000 / ($(date +%s%3N) - start))))
    sed -i "$((queries + 1))q" many.csv
    sed -i "${queries}q" many.labels
}

check_in_mid_batch() {
    ! cmp -s answers many.labels || die "the batch ended before the fault; make it longer"
}

# Bob has all his labels, or the first of them and the status of an unreachable cloud.
check_batch_ends_cleanly() {
    local status=0 start=$SECONDS
    wait "$bob" || status=$?
    case $status in
        0) cmp answers many.labels ;;
        4) head -n "$(wc -l <answers)" many.labels | cmp - answers ;;
        *) die "bob-cli ended with status $status: $(cat complaints)" ;;
    esac
    echo "    status $status after $((SECONDS - start)) s: $(tail -n 1 complaints)"
}

test_up_starts_two_confined_clouds() {
    quietly compose up -d
    wait_for_clouds
    local cloud keys
    for cloud in c1 c2; do
        [[ $(compose exec -T $cloud id -u) == 10001 ]] || die "$cloud runs as another user"
        [[ $(compose port $cloud "710${cloud#c}") == 127.0.0.1:* ]] || die "$cloud is exposed"
        keys=$(compose exec -T $cloud grep -rl 'BEGIN PRIVATE KEY' /etc/ppknn /var/lib/ppknn)
        [[ $keys == /etc/ppknn/key.pem ]] || die "$cloud has these keys: $keys"
        quietly compose exec -T $cloud ppknn doctor
    done
}

test_clients_work_from_the_host() {
    quietly "$bin/alice-cli" upload table.csv --config clients/alice/config.toml --dataset host \
        --protocol shares
    check_labels bob/config host
}

test_clients_work_from_containers() {
    quietly compose run --rm -T alice upload - --dataset container --protocol shares <table.csv
    compose run --rm -T bob classify - --dataset container <few.csv 2>complaints | cmp - few.labels
}

test_enrolment_and_revocation_need_no_restart() {
    quietly compose run --rm -T setup enroll . auditor --role analyst
    quietly "$bin/alice-cli" grant host auditor --config clients/alice/config.toml
    check_labels auditor/config host
    # Without the new list, the refusal is the clouds' and not the client's own.
    cp -r clients/auditor clients/unaware
    quietly compose run --rm -T setup revoke . auditor
    within 10 is_refused || die "a revoked analyst is still served"
}

is_refused() {
    local status=0
    "$bin/bob-cli" list --config clients/unaware/config.toml >/dev/null 2>&1 || status=$?
    ((status == 3))
}

test_datasets_outlive_the_containers() {
    quietly compose down
    quietly compose up -d
    wait_for_clouds
    check_labels bob/config host
}

# survive_fault BREAK... -- MEND...: two `docker` commands, each given C2's container.
survive_fault() {
    local c2 c1_start fault=()
    while [[ $1 != -- ]]; do fault+=("$1") && shift; done
    c2=$(container c2)
    c1_start=$(docker inspect --format '{{.State.StartedAt}}' "$(container c1)")
    start_batch config
    quietly docker "${fault[@]}" "$c2"
    check_in_mid_batch
    check_batch_ends_cleanly
    quietly docker "${@:2}" "$c2"
    within 30 "$bin/ppknn" health --config clients/bob/config.toml 2>/dev/null ||
        die "C2 did not come back"
    check_labels bob/config host
    [[ $(docker inspect --format '{{.State.StartedAt}}' "$(container c1)") == "$c1_start" ]] ||
        die "C1 restarted"
}

test_c2_killed() { survive_fault kill -- start; }

test_c2_paused() { survive_fault pause -- unpause; }

test_c2_cut_off() {
    local network=${project}_default
    survive_fault network disconnect "$network" -- network connect --alias c2 "$network"
}

test_replicas_share_the_shards_of_a_batch() {
    quietly compose stop c1 c2
    printf '[limits]\nshard_rows = 100\n' >>compose/c1.toml
    quietly compose run --rm -T setup
    quietly compose --profile replicas up -d balancer
    within 30 "$bin/ppknn" doctor --config clients/bob/balanced.toml >/dev/null 2>&1 ||
        die "the balancer does not serve"
    # The same rows again and again, so that plain k-NN encodes the whole as the upload does.
    local replica options=(--protocol shares)
    synthetic_table 100 4 >shard.csv
    head -n 1 shard.csv >sharded.csv
    for _ in {1..20}; do
        quietly "$bin/alice-cli" upload shard.csv --config clients/alice/balanced.toml \
            --dataset sharded --keep-order "${options[@]}"
        tail -n +2 shard.csv >>sharded.csv
        options=(--append)
    done
    "$bin/bob-cli" classify few.csv --config clients/bob/balanced.toml --dataset sharded -k 50 |
        cmp - <("$bin/ppknn" plain sharded.csv few.csv --keep-order -k 50)
    for replica in $(container c1-replica); do
        docker logs "$replica" >"$work/output" 2>&1
        grep -q 'action="shard" outcome="ok"' "$work/output" || die "a replica did no shard"
    done
}

test_replicas_finish_a_batch_after_one_of_each_dies() {
    quietly "$bin/alice-cli" upload table.csv --config clients/alice/balanced.toml \
        --dataset balanced --protocol shares
    local c1 c2
    mapfile -t c1 < <(container c1-replica)
    mapfile -t c2 < <(container c2-replica)
    ((${#c1[@]} == 2 && ${#c2[@]} == 2)) || die "there are not two replicas of each cloud"
    shorten_batch
    start_batch balanced
    quietly docker kill "${c1[0]}" "${c2[0]}"
    check_in_mid_batch
    wait "$bob" || die "the batch failed: $(cat complaints)"
    cmp answers many.labels
    check_labels bob/balanced balanced
}

docker info >/dev/null || die "this test needs a running Docker engine"
compose_command=(docker-compose)
if docker compose version >/dev/null 2>&1; then compose_command=(docker compose); fi
[[ -z ${PPKNN_COMPOSE:-} ]] || compose_command=("$PPKNN_COMPOSE")
{ need haproxy && need m4 && need python3; } || die "install HAProxy, m4 and Python 3"
find_programs
work=$(mktemp -d)
# Not the caller's folder, whose own Compose file the clean-up would find.
cd "$work"
trap clean_up EXIT
prepare

tests=(
    up_starts_two_confined_clouds
    clients_work_from_the_host
    clients_work_from_containers
    enrolment_and_revocation_need_no_restart
    datasets_outlive_the_containers
    c2_killed
    c2_paused
    c2_cut_off
    replicas_share_the_shards_of_a_batch
    replicas_finish_a_batch_after_one_of_each_dies
)
for name in "${tests[@]}"; do
    say "${name//_/ }"
    "test_$name"
done
echo "compose: ${#tests[@]} passed, 0 failed"
