#!/bin/sh
# Installs the last commit as a user would, from a wheel and from a git URL, and runs both commands
# far from the checkout. It needs the network for pip, and the virtual-radio bench.
set -eu
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
unset PYTHONPATH
cd "$work"

try_commands() {
	"$1/bin/apagent" check-config /dev/null >/dev/null
	"$1/bin/apagent-hil" demo --report "$1/demo.html"
	test -s "$1/demo.html"
	"$1/bin/apagent-hil" radios "${SCENARIO:-lone-ap}"
}

# With no host in the URL, older pips take it for a path.
url=git+file://localhost$project
for way in wheel git; do "${PYTHON:-python3}" -m venv "$way"; done

echo "From a wheel"
wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist "$url"
set -- dist/*.whl
wheel/bin/pip install --quiet "$1[hil]"
try_commands wheel

echo "From a git URL"
git/bin/pip install --quiet "apagent[hil] @ $url"
try_commands git

echo "Both ways of installing work."
