#!/usr/bin/env bash
# Installs QGIS and the development tools on Debian 12 or newer. Does nothing when they are there.
# With --demo, only what the plugin needs to run, and with --zip, only what builds its ZIP.
# Other arguments name further Debian packages.
set -euo pipefail
cd "$(dirname "$0")/.."

only=
[[ ${1:-} == --demo || ${1:-} == --zip ]] && only=$1 && shift

packages=(python3-markdown-it "$@")
# Without OpenBLAS, matrix products are many times slower.
[[ $only == --zip ]] || packages+=(git make qgis python3-qgis qgis-providers python3-gdal
    python3-sklearn python3-scipy python3-matplotlib python3-venv libopenblas0-pthread
    fonts-dejavu-core)
missing=()
for package in "${packages[@]}"; do
    status=$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null || true)
    [[ $status == installed* ]] || missing+=("$package")
done
if ((${#missing[@]})); then
    as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi
[[ $only == --zip ]] && exit 0

qgis_version=$(dpkg-query -W -f '${Version}' qgis)
stamp=$(cat scripts/setup.sh scripts/requirements-dev.txt <(echo "$qgis_version") | sha256sum)
[[ $(cat .venv/stamp 2>/dev/null) == "$stamp" ]] && exit 0

# QGIS lives in the system's Python, and GDAL's bindings work only with the system's numpy.
/usr/bin/python3 -m venv --system-site-packages .venv
numpy=$(/usr/bin/python3 -c 'import numpy; print(numpy.__version__)')
if [[ $only == --demo ]]; then
    exec .venv/bin/python -m pip install --quiet "numpy==$numpy" 'onnxruntime>=1.17,<2'
fi
pytest_qgis='pytest-qgis>=3'
[[ ${qgis_version#*:} == 3.22* ]] && pytest_qgis='pytest-qgis==2.1.0'
.venv/bin/python -m pip install --quiet -r scripts/requirements-dev.txt "numpy==$numpy" "$pytest_qgis"
# Only the tests of crown training need PyTorch, which is large and may lag a new Python.
.venv/bin/python -c 'import torch' 2>/dev/null ||
    .venv/bin/python -m pip install --quiet "numpy==$numpy" 'torch==2.13.0' ||
    echo 'PyTorch could not be installed; the tests of crown training will be skipped.'
echo "$stamp" > .venv/stamp
