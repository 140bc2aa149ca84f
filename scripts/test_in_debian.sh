#!/usr/bin/env bash
# Runs the tests on another Debian suite's QGIS: test_in_debian.sh SUITE [PYTEST ARGUMENTS]
# The suite's root is kept in SILVASCOPE_ROOTS for the next run. It needs root or sudo.
set -euo pipefail
cd "$(dirname "$0")/.."
suite=${1:?Name a Debian suite, such as trixie or testing.}
((EUID == 0)) || exec sudo --preserve-env bash scripts/test_in_debian.sh "$@"
shift
root=${SILVASCOPE_ROOTS:-/var/cache/silvascope}/$suite
data=${SILVASCOPE_DATA:-../shared/data}
export DEBIAN_FRONTEND=noninteractive

if [[ ! -e $root/bootstrapped ]]; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends debootstrap debian-archive-keyring
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    mkdir -p "$root"
    debootstrap --variant=minbase "$suite" "$root" ${mirror:+"$mirror"} >/dev/null
    touch "$root/bootstrapped"
fi

# A copy with its own .venv, so that the checkout's stays as it is.
mkdir -p "$root/silvascope" "$root/data"
find "$root/silvascope" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git -c safe.directory="$PWD" ls-files -z --cached --others --exclude-standard |
    tar -c --null --files-from=- --ignore-failed-read | tar -x -C "$root/silvascope"
# The root reaches the network as this machine does.
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
apt-config dump | sed -nE '/^Acquire::(Check-|https?::)/p' > "$root/etc/apt/apt.conf.d/99host"
cp -L "${PIP_CERT:-/etc/ssl/certs/ca-certificates.crt}" "$root/etc/pip-certificates.crt"

# Debian's PyTorch is a small fraction of the size of PyPI's.
setup='scripts/setup.sh python3-torch && dpkg-query -W qgis python3 python3-numpy python3-gdal'
[[ $suite == bullseye ]] && setup=scripts/setup_oldest.sh
inside="cd /silvascope && bash $setup && .venv/bin/python -m pytest --numprocesses=auto \"\$@\""
settings=(HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin QT_QPA_PLATFORM=offscreen
    PIP_CERT=/etc/pip-certificates.crt SILVASCOPE_DATA=/data/public)
[[ $suite == bullseye ]] && settings+=(SILVASCOPE_WITHOUT_QGIS=true)
while IFS= read -r setting; do settings+=("$setting"); done < <(
    env | grep -iE '^(CI|PIP_INDEX_URL|PIP_DEFAULT_TIMEOUT|OPENBLAS_\w+|OMP_\w+|\w+_proxy)=')

# The mounts are private to this command, and end with it.
unshare --mount bash -euc '
    root=$1 data=$2; shift 2
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    mount --rbind /sys "$root/sys"
    mount -t tmpfs tmpfs "$root/data"
    if [[ -d $data ]]; then
        mkdir "$root/data/public"
        mount --bind -o ro "$data" "$root/data/public"
    fi
    exec chroot "$root" "$@"
' - "$root" "$data" env -i "${settings[@]}" bash -c "$inside" - "$@"
