#!/usr/bin/env bash
# Makes ppknn-VERSION-TARGET.tar.gz and its checksum, and prints its path. To install it:
#   tar -xzf ARCHIVE -C /usr/local --strip-components 1
#
# Usage: scripts/release.sh [FOLDER]
#   FOLDER     where to put it (dist)
#   PPKNN_BIN  a folder of programs to pack instead of a release build
set -euo pipefail
# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

destination=${1:-$root/dist}
find_programs
version=$("$bin/ppknn" --version)
name=ppknn-${version##* }-$(uname -m)-$(uname -s | tr '[:upper:]' '[:lower:]')
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
umask 022
share=$work/$name/share

mkdir -p "$work/$name/bin" "$share/doc/ppknn" "$destination"
for program in "${programs[@]}"; do
    install -s "$bin/$program" "$work/$name/bin"
done
# From here on the packed copy, which shows that it runs.
ppknn=$work/$name/bin/ppknn
"$ppknn" man "$share/man/man1"
"$ppknn" completions bash --dir "$share/bash-completion/completions"
"$ppknn" completions zsh --dir "$share/zsh/site-functions"
"$ppknn" completions fish --dir "$share/fish/vendor_completions.d"
# Tracked files only: deploy/clients may hold keys.
git -C "$root" ls-files -z ':(glob)*.md' 'LICENSE*' config docs deploy/systemd deploy/kubernetes |
    tar -C "$root" --null -T - -cf - | tar -C "$share/doc/ppknn" -xf -

cd "$destination"
tar -C "$work" --owner 0 --group 0 --numeric-owner -czf "$name.tar.gz" "$name"
if have sha256sum; then sha256sum "$name.tar.gz"; else shasum -a 256 "$name.tar.gz"; fi \
    >"$name.tar.gz.sha256"
echo "$PWD/$name.tar.gz"
