# shellcheck shell=bash
# A Kubernetes cluster of one node, with an S3 store, for a script that runs as root in namespaces
# of its own. It has no route out, and ends with that script. Its files go in the current folder.

readonly NODE=10.77.0.1 PODS=10.77.0.0/24 SERVICES=10.78.0.0/24
# shellcheck disable=SC2034
readonly CLUSTER_PROGRAMS=(kube-{apiserver,controller-manager,scheduler,proxy} kubelet kubectl etcd
    coredns weed containerd ctr runc iptables ip curl openssl)

# service PROGRAM ARGUMENT...: runs it in the background, with a log of its own.
service() { "$@" >"$1.log" 2>&1 & }

# await WHAT COMMAND...
await() { within 240 quiet "${@:2}" || die "gave up waiting for $1"; }

quiet() { "$@" >/dev/null 2>&1; }

# load_image NAME TREE ENTRYPOINT: an image of one layer, since no registry is in reach.
load_image() {
    local folder machine digest
    folder=$(mktemp -d -p .)
    machine=$(uname -m | sed 's/x86_64/amd64/; s/aarch64/arm64/')
    tar -C "$2" --owner 0 --group 0 -cf "$folder/files.tar" .
    read -r digest _ < <(sha256sum "$folder/files.tar")
    cat >"$folder/image.json" <<END
{"os": "linux", "architecture": "$machine",
 "rootfs": {"type": "layers", "diff_ids": ["sha256:$digest"]},
 "config": {"Entrypoint": $3, "Env": ["PATH=/usr/bin", "PPKNN_CONFIG=/etc/ppknn/config.toml"]}}
END
    echo "[{\"RepoTags\": [\"$1\"], \"Config\": \"image.json\", \"Layers\": [\"files.tar\"]}]" \
        >"$folder/manifest.json"
    tar -C "$folder" -cf "$folder.tar" image.json manifest.json files.tar
    await "the image $1" ctr images import "$folder.tar"
}

isolate_node() {
    local folder setting
    hostname ppknn-node
    ip link set lo up
    ip link add pods type bridge
    ip address add "$NODE/24" dev pods
    ip link set pods up
    ip route add $SERVICES dev pods
    echo 1 >/proc/sys/net/ipv4/ip_forward
    for folder in /run /var/lib/cni /var/lib/kubelet /var/log; do
        mkdir -p $folder
        mount -t tmpfs tmpfs $folder
    done
    # The kubelet would set these for the whole machine, so it gets stand-ins that say they are set.
    for folder in /proc/sys/vm /proc/sys/kernel; do mount -o bind,ro $folder $folder; done
    for setting in kernel/panic:10 kernel/panic_on_oops:1 vm/overcommit_memory:1; do
        echo "${setting#*:}" >"/run/${setting//[\/:]/-}"
        mount --bind "/run/${setting//[\/:]/-}" "/proc/sys/${setting%:*}"
    done
    mount --make-rshared /
}

start_control_plane() {
    local token
    token=$(openssl rand -hex 24)
    echo "$token,tester,1,system:masters" >tokens
    openssl genrsa -out signing.pem 2048 2>/dev/null
    export KUBECONFIG=$PWD/kubeconfig
    {
        kubectl config set-cluster test --server https://127.0.0.1:6443 --insecure-skip-tls-verify
        kubectl config set-credentials test --token "$token"
        kubectl config set-context test --cluster test --user test
        kubectl config use-context test
    } >/dev/null
    service etcd --data-dir etcd-data --unsafe-no-fsync
    service kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address $NODE \
        --service-cluster-ip-range $SERVICES --cert-dir api-certificates --token-auth-file tokens \
        --service-account-issuer ppknn --service-account-signing-key-file signing.pem \
        --service-account-key-file signing.pem --kubelet-preferred-address-types InternalIP
    await "the API server" kubectl get --raw /readyz
    service kube-scheduler --kubeconfig "$KUBECONFIG" --leader-elect=false
    service kube-controller-manager --kubeconfig "$KUBECONFIG" --leader-elect=false \
        --service-account-private-key-file signing.pem
    cat >Corefile <<END
cluster.local {
    kubernetes {
        kubeconfig $KUBECONFIG test
    }
}
. {
    template ANY ANY {
        rcode NXDOMAIN
    }
}
END
    service coredns
}

# start_node TREE: the tree has /usr/bin/sleep, for the pods' placeholders.
start_node() {
    mkdir -p networks
    cat >networks/pods.conflist <<END
{"name": "pods", "cniVersion": "1.0.0", "plugins": [
 {"type": "bridge", "bridge": "pods", "hairpinMode": true, "isGateway": true,
  "ipam": {"type": "host-local", "routes": [{"dst": "0.0.0.0/0"}], "subnet": "$PODS"}}]}
END
    cat >containerd.toml <<END
version = 2
root = "$PWD/containers"

[plugins."io.containerd.grpc.v1.cri"]
restrict_oom_score_adj = true
sandbox_image = "localhost/placeholder:test"
cni.conf_dir = "$PWD/networks"
cni.bin_dir = "${CNI_PATH:-/usr/lib/cni}"
END
    cat >kubelet.json <<END
{"kind": "KubeletConfiguration", "apiVersion": "kubelet.config.k8s.io/v1beta1",
 "clusterDNS": ["$NODE"], "clusterDomain": "cluster.local", "resolvConf": "",
 "authorization": {"mode": "AlwaysAllow"},
 "authentication": {"webhook": {"enabled": false}, "anonymous": {"enabled": true}},
 "featureGates": {"KubeletInUserNamespace": true}, "oomScoreAdj": 0, "failSwapOn": false,
 "cgroupsPerQOS": false, "enforceNodeAllocatable": [], "imageGCHighThresholdPercent": 100,
 "evictionHard": {"imagefs.available": "0%", "nodefs.available": "0%"}}
END
    export CONTAINERD_NAMESPACE=k8s.io
    service containerd --config containerd.toml
    load_image localhost/placeholder:test "$1" '["sleep", "infinity"]'
    service kubelet --kubeconfig "$KUBECONFIG" --config kubelet.json --node-ip $NODE
    service kube-proxy --kubeconfig "$KUBECONFIG" --masquerade-all --oom-score-adj 0 \
        --conntrack-max-per-core 0
    await "the node" kubectl wait --for condition=Ready node/ppknn-node
}

# start_store BUCKET...: SeaweedFS, with a key for each bucket in BUCKET.env.
start_store() {
    local bucket secret identities=
    for bucket; do
        secret=$(openssl rand -hex 16)
        identities+=${identities:+,}"{\"name\": \"$bucket\",
            \"credentials\": [{\"accessKey\": \"$bucket\", \"secretKey\": \"$secret\"}],
            \"actions\": [\"Read:$bucket\", \"Write:$bucket\", \"List:$bucket\"]}"
        printf '%s\n' "AWS_ACCESS_KEY_ID=$bucket" "AWS_SECRET_ACCESS_KEY=$secret" AWS_REGION=test \
            "AWS_ENDPOINT=http://$NODE:8333" AWS_ALLOW_HTTP=true >"$bucket.env"
    done
    echo "{\"identities\": [$identities]}" >s3.json
    mkdir objects
    service weed server -ip $NODE -dir objects -s3 -s3.config s3.json -volume.max 100 \
        -master.volumeSizeLimitMB 64
    await "the store" curl -s "http://$NODE:8333"
    for bucket; do
        echo "s3.bucket.create -name $bucket" | quiet weed shell -master $NODE:9333
    done
}
