#!/usr/bin/env bash
# Tests deploy/kubernetes on a real cluster of one node, which it starts and removes: three replicas
# of each cloud on SeaweedFS. The cluster accepts network policies, but does not enforce them.
#
# It needs root on Linux, and on the path: containerd, runc, iptables and iproute2, CNI's plugins in
# CNI_PATH (/usr/lib/cni), and conda-forge's kubernetes-server, kubernetes-node, kubernetes-client,
# etcd, coredns and seaweedfs. PPKNN_BIN names a folder of programs to test instead of a release build.
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"
# shellcheck source=scripts/lib/stand-ins.sh
source "$root/scripts/lib/stand-ins.sh"
# shellcheck source=scripts/lib/cluster.sh
source "$root/scripts/lib/cluster.sh"

readonly SHARDS=24 SHARD_ROWS=2000 QUERIES=80 BUDGET=10000
export PATH=$PATH:/usr/sbin

c1() { kubectl --namespace ppknn-c1 "$@"; }
c2() { kubectl --namespace ppknn-c2 "$@"; }

pods() { "$1" get pods --field-selector status.phase=Running -o 'jsonpath={.items[*].metadata.name}'; }

# metric CLOUD POD SERIES: 0 if it has not counted yet.
metric() {
    curl -s --max-time 5 "http://$("$1" get pod "$2" -o 'jsonpath={.status.podIP}'):9100/metrics" |
        awk -v name="ppknn_$3" '$1 == name { value = $2 } END { print value + 0 }'
}

shards_of() { metric c1 "$1" 'calls_total{action="shard",outcome="ok"}'; }

# whole_numbers ROWS SEED: a synthetic table whose first rows span the range.
whole_numbers() {
    awk -v rows="$1" -v seed="$2" 'BEGIN {
        srand(seed)
        for (row = 0; row < rows; row++) {
            for (column = 0; column < 6; column++) printf "%d,", row < 2 ? 15 * row : rand() * 16
            print "class" int(rand() * 5)
        }
    }'
}

settle() {
    "$1" rollout status deployment/ppknn --timeout 300s >/dev/null || die "$1 did not roll out"
}

deploy() {
    cp -a "$root/deploy/kubernetes" manifests
    # What the manual has an operator set, and sizes that fit one small machine.
    sed -i -e 's|image: .*|image: localhost/ppknn:test|' -e 's/minReplicas: 2/minReplicas: 3/' \
        -e 's/requests: {.*}/requests: {cpu: 10m, memory: 64Mi}/' manifests/base/workload.yaml
    sed -i -e 's/c2.example.org/ppknn.ppknn-c2/' \
        -e "s/^    log.format.*/&\n    limits.shard_rows = $SHARD_ROWS/" manifests/c1/c1.yaml
    "$bin/ppknn" init site 2>/dev/null
    echo "PPKNN_KEY_SECRET=$(openssl rand -hex 32)" >>your-c2-bucket.env
    local cloud
    for cloud in c1 c2; do
        kubectl create namespace ppknn-$cloud
        $cloud create secret generic ppknn-credentials \
            --from-file site/$cloud/cert.pem --from-file site/$cloud/key.pem --from-file site/$cloud/ca.pem
        $cloud create secret generic ppknn-environment --from-env-file your-$cloud-bucket.env
    done >/dev/null
    c2 apply -f manifests/workload.yaml -f manifests/c2.yaml >/dev/null
    c1 apply -k manifests/c1 >/dev/null
    for cloud in c1 c2; do
        $cloud scale deployment/ppknn --replicas 3 >/dev/null
        sed -i "s/^$cloud = .*/$cloud = \"$($cloud get service ppknn -o 'jsonpath={.spec.clusterIP}'):7100\"/" \
            site/{alice,bob}/config.toml
    done
    settle c1
    settle c2
}

upload() {
    local shard options=(--scale none --protocol shares --budget "$BUDGET")
    for ((shard = 0; shard < SHARDS; shard++)); do
        whole_numbers $SHARD_ROWS $shard | tee -a table.csv |
            "$bin/alice-cli" upload - --config site/alice --dataset t --keep-order "${options[@]}" \
                2>upload.log || die "the upload failed: $(cat upload.log)"
        options=(--append)
    done
    whole_numbers $QUERIES 99 | cut -d, -f1-6 >queries.csv
    "$bin/ppknn" plain table.csv queries.csv --scale none --keep-order >expected 2>/dev/null
}

start_batch() {
    "$bin/bob-cli" classify queries.csv --config site/bob >answers 2>complaints &
    bob=$!
    paid=$((paid + QUERIES))
}

finish_batch() {
    wait "$bob" || die "the batch failed: $(cat complaints)"
    cmp answers expected
}

# Sets `victim` to a pod of that cloud which is at work on the batch.
find_busy_pod() {
    for victim in $(pods "$1"); do
        (($(metric "$1" "$victim" running_batches) == 0)) || return 0
    done
    return 1
}

# The id of a pod's daemon on the node.
process_of() {
    local container
    container=$("$1" get pod "$2" -o 'jsonpath={.status.containerStatuses[0].containerID}')
    ctr tasks list | awk -v id="${container##*/}" '$1 == id { print $2 }'
}

# with_signal CLOUD SIGNAL: a batch, during which a busy pod of that cloud gets the signal.
with_signal() {
    local pod process
    declare -A processes
    for pod in $(pods "$1"); do processes[$pod]=$(process_of "$1" "$pod"); done
    start_batch
    within 60 find_busy_pod "$1" || die "no pod of $1 took part"
    process=${processes[$victim]}
    kill "-$2" "$process"
    [[ ! -s answers ]] || die "the batch ended before the fault; make it longer"
    finish_batch
    [[ $2 == KILL ]] || kill -CONT "$process"
    await "the pods of $1" "$1" wait pods --all --for condition=Ready
}

test_both_ways_to_apply_give_the_same_objects() {
    c1 diff -f manifests/workload.yaml -f manifests/c1.yaml
    c2 diff -k manifests/c2
}

test_each_replica_does_and_caches_only_its_part_of_one_batch() {
    start_batch
    finish_batch
    local pod shards bytes all=0 sizes=()
    for pod in $(pods c1); do
        shards=$(shards_of "$pod") bytes=$(metric c1 "$pod" cached_bytes)
        echo "    $pod: $shards shards, $bytes bytes cached"
        ((shards > 0)) || die "$pod did no shard"
        all=$((all + shards)) sizes+=($((bytes / shards)))
    done
    ((all == SHARDS)) || die "$all shards were done, of $SHARDS"
    ((sizes[0] > 0 && sizes[0] == sizes[1] && sizes[1] == sizes[2])) || die "a cache has other shards"
}

test_a_killed_pod_of_each_cloud() {
    with_signal c1 KILL
    with_signal c2 KILL
}

test_a_frozen_pod_of_each_cloud() {
    with_signal c1 STOP
    with_signal c2 STOP
}

test_a_scale_up() {
    local before pod
    before=$(pods c1)
    start_batch
    c1 scale deployment/ppknn --replicas 4 >/dev/null
    finish_batch
    settle c1
    for pod in $(pods c1); do
        [[ $before == *$pod* ]] || within 90 new_pod_works "$pod" || die "the new pod got no shard"
    done
}

new_pod_works() {
    start_batch
    finish_batch
    (($(shards_of "$1") > 0))
}

test_a_rolling_restart_of_both_clouds() {
    c1 rollout restart deployment/ppknn >/dev/null
    c2 rollout restart deployment/ppknn >/dev/null
    { settle c1 && settle c2; } &
    local rolling=$! batches=0
    while kill -0 $rolling 2>/dev/null; do
        start_batch
        finish_batch
        batches=$((batches + 1))
    done
    wait $rolling
    echo "    $batches batches meanwhile"
}

test_the_budget_paid_once_for_each_query() {
    "$bin/bob-cli" list --config site/bob | tr -d , | grep -w $((BUDGET - paid)) ||
        die "after $paid queries: $("$bin/bob-cli" list --config site/bob)"
}

explain() {
    (($? == 0)) || { kubectl get pods --all-namespaces && c1 logs -l app=ppknn --tail 5; } >&2
}

if (($$ != 1)); then
    ((EUID == 0)) || die "this test needs root"
    for program in "${CLUSTER_PROGRAMS[@]}"; do have "$program" || die "$program is missing"; done
    find_programs
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    PPKNN_BIN=$bin unshare --net --mount --uts --pid --kill-child --mount-proc \
        env -C "$work" "$root/scripts/test-kubernetes.sh"
    exit
fi

find_programs
say "Starting the cluster"
isolate_node
install -d -m 755 files files/usr files/usr/bin
add_programs files sleep "${programs[@]/#/$bin/}"
install -D -m 644 /etc/ssl/certs/ca-certificates.crt files/etc/ssl/certs/ca-certificates.crt
start_store your-c1-bucket your-c2-bucket
start_control_plane
start_node files
load_image localhost/ppknn:test files '["ppknn"]'
trap explain EXIT
say "Deploying and uploading"
deploy
upload

paid=0
tests=(
    both_ways_to_apply_give_the_same_objects
    each_replica_does_and_caches_only_its_part_of_one_batch
    a_killed_pod_of_each_cloud
    a_frozen_pod_of_each_cloud
    a_scale_up
    a_rolling_restart_of_both_clouds
    the_budget_paid_once_for_each_query
)
for name in "${tests[@]}"; do
    say "${name//_/ }"
    "test_$name"
done
echo "kubernetes: ${#tests[@]} passed, 0 failed"
