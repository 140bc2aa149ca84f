#!/usr/bin/env bash
# On Debian 11: Python 3.9 with the oldest packages that Silvascope claims, as far as they can be
# had. Debian 11's QGIS is too old, so the tests that need QGIS are skipped there.
set -euo pipefail
cd "$(dirname "$0")/.."
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends git python3-venv \
    python3-gdal python3-sklearn python3-matplotlib libopenblas0-pthread fonts-dejavu-core
[[ -e .venv/stamp ]] && exit 0
python3 -m venv --system-site-packages .venv
pip=(.venv/bin/python -m pip install --quiet)
"${pip[@]}" --upgrade pip setuptools wheel
"${pip[@]}" 'numpy==1.20.*' 'scipy==1.5.*' 'threadpoolctl==3.0.*' 'onnx==1.15.*' \
    'distributed==2024.1.*' hypothesis markdown-it-py pytest pytest-xdist 'spectral==0.23.*'
# It asks for numpy 1.21, whose binary interface is the same.
"${pip[@]}" --no-deps 'onnxruntime==1.16.*'
site=.venv/lib/python3.9/site-packages
cp scripts/old_gdal.py "$site"
echo 'import site; site.addsitedir("/usr/lib/python3/dist-packages"); import old_gdal; old_gdal.add_band_list()' \
    > "$site/old_gdal.pth"
touch .venv/stamp
