#!/bin/sh
# Runs the tests on the lowest versions that setup.cfg allows, which needs Python 3.11.
# Usage, from the top of a clone: validation/lowest.sh [VENV [arguments of pytest]]
set -eu
venv=${1:-runs/lowest}
[ $# -eq 0 ] || shift

[ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
# Each "name[extra]>=floor" becomes "name==floor", so a floor that cannot be installed with the others is an error.
sed -nE 's/^ +([A-Za-z0-9_.-]+)(\[[a-z,]+\])?>=([0-9.]+).*/\1==\3/p' setup.cfg | sort -u > "$venv/floors.txt"
"$venv/bin/python" -m pip install --quiet --constraint "$venv/floors.txt" --editable '.[dev]'
exec "$venv/bin/python" -m pytest "$@"
