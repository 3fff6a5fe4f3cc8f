# Sourced by a script that starts a scheduler. It starts that script again in private namespaces,
# with a scratch folder in $dir. There the scheduler has only loopback, leaves the machine's own
# config alone, and ends with the script. This needs root and iproute2.
set -euo pipefail
if [[ $$ != 1 ]]; then
    dir=$(mktemp -d)
    trap 'rm -rf "$dir"' EXIT
    unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" "$dir" "$@"
    exit
fi
dir=$1
shift

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # or address look-ups fail
chmod 755 "$dir"
