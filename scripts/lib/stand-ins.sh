# shellcheck shell=bash
# Base images made from this machine's own files, so that a test pulls and compiles nothing.

# add_programs TREE PROGRAM...: copies them, with the libraries that they load.
add_programs() {
    local program path
    for program in "${@:2}"; do
        path=$(type -P "$program") || die "$program is missing"
        install -D "$path" "$1/usr/bin/${program##*/}"
        add_libraries "$1" "$path"
    done
}

add_libraries() {
    local library
    for library in $(ldd "$2" | grep -o '/[^ ]*'); do
        [[ -e $1$library ]] || install -D "$library" "$1$library"
    done
}

# The label marks the build's unnamed stages too, so that they can be removed.
import_tree() {
    tar -C "$1" --owner 0 --group 0 -cf - . |
        docker import --change "LABEL $COMPOSE_PROJECT_NAME=1" - "$2" >/dev/null
}

# make_stand_ins TREE PROGRAM...: the images RUNTIME_IMAGE, HAPROXY_IMAGE and RUST_IMAGE.
# The last has a `cargo` that only puts the given programs where a release build would.
make_stand_ins() {
    local tree=$1 program
    shift
    install -d -m 755 "$tree" "$tree"/{etc,usr/bin}
    install -d -m 1777 "$tree/tmp"
    ln -s usr/bin "$tree/bin"
    add_programs "$tree" sh cat chown cp grep id install ls mkdir rm sed stat
    for program in "$@"; do add_libraries "$tree" "$program"; done
    import_tree "$tree" "$RUNTIME_IMAGE"

    add_programs "$tree" haproxy
    import_tree "$tree" "$HAPROXY_IMAGE"

    add_programs "$tree" m4
    install -D -m 644 /etc/ssl/certs/ca-certificates.crt "$tree/etc/ssl/certs/ca-certificates.crt"
    install -D -s -t "$tree/built" "$@"
    printf '#!/bin/sh\nmkdir -p target && cp -r /built target/release\n' >"$tree/usr/bin/cargo"
    chmod 755 "$tree/usr/bin/cargo"
    import_tree "$tree" "$RUST_IMAGE"
}
