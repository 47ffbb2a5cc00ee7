#!/bin/sh
# Makes the virtual environment that the make targets use. Needs no root.
set -eu

venv=$1
python=${PYTHON:-python3}

fail() {
	echo "$1" >&2
	exit 1
}

"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
	fail "apagent needs Python 3.11 or later. Name one with: make PYTHON=python3.11 ..."

echo "Installing apagent with its bench and test libraries into $venv"
if [ -x "$venv/bin/pip" ]; then
	set -- "$venv/bin/pip"
elif "$python" -c 'import ensurepip' 2>/dev/null; then
	"$python" -m venv "$venv"
	set -- "$venv/bin/pip"
elif "$python" -m pip --version >/dev/null 2>&1; then
	# Debian ships venv's own copy of pip in a separate package.
	"$python" -m venv --without-pip "$venv"
	set -- "$python" -m pip --python "$venv/bin/python"
else
	fail "This Python has neither venv nor pip. On Debian: sudo apt-get install python3-venv"
fi
"$@" install --quiet --disable-pip-version-check --editable '.[hil,dev]'
