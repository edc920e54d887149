#!/bin/sh
# The Compose service `setup`. Makes the CA and the parties once, runs `ppknn` with the arguments
# if there are any, and hands out the result: to the volumes, and for clients to deploy/clients.
set -eu

# Copies a configuration, with other addresses for C1 and C2.
redirect() {
    sed -e "s/^c1 = .*/c1 = \"$2\"/" -e "s/^c2 = .*/c2 = \"$3\"/" "$1"
}

export_client() {
    folder=/clients/$1
    mkdir -p "$folder"
    # The revocation list of an earlier deployment must not outlive its CA.
    rm -f "$folder/crl.pem"
    cp -p "$1"/*.pem "$folder"
    redirect "$1/config.toml" "127.0.0.1:$C1_PORT" "127.0.0.1:$C2_PORT" >"$folder/config.toml"
    redirect "$1/config.toml" "127.0.0.1:$BALANCED_C1_PORT" "127.0.0.1:$BALANCED_C2_PORT" \
        >"$folder/balanced.toml"
    chown -R "$(stat -c %u:%g /clients)" "$folder"
}

cd /deployment
if [ ! -e bob/config.toml ]; then
    ppknn init . --c1 c1:7101 --c2 c2:7102 2>/tmp/init.log || { cat /tmp/init.log >&2; exit 1; }
    echo "Made the certificates. The clients' are in deploy/clients."
fi
[ $# -eq 0 ] || ppknn "$@"

install -m 644 /compose/c1.toml c1/config.toml
install -m 644 /compose/c2.toml c2/config.toml
# The name of the service lists its containers, which then share the shards of a large table.
{
    echo 'replicas = "c1-replica:7101"'
    redirect c1/config.toml balancer:7101 balancer:7102
} >c1/balanced.toml
chown -R 10001:10001 c1 c2 alice bob
for configuration in */config.toml; do
    if ! grep -q '^listen' "$configuration"; then
        export_client "${configuration%/*}"
    fi
done
