#!/bin/sh
# `make install` and `make uninstall`. With DESTDIR, nothing outside it changes and systemctl is
# not run. The config and the state outlast both an upgrade and a removal.
set -eu
umask 022
project=$(cd "$(dirname "$0")/.." && pwd)

fail() {
	echo "$1" >&2
	exit 1
}

root=${DESTDIR:-}
prefix=${PREFIX:-/usr/local}
case $prefix in
*[!A-Za-z0-9_./+-]* | [!/]*) fail "PREFIX must be an absolute path of plain characters, not '$prefix'." ;;
esac
prefix=${prefix%/}
case $prefix in
/usr | /usr/local) units=$root$prefix/lib/systemd/system ;;
*) units=$root/etc/systemd/system ;;
esac
case ${START:=yes} in
yes | no) ;;
*) fail "START must be yes or no, not '$START'." ;;
esac
config=$root/etc/apagent/apagent.yaml
library=$root$prefix/lib/apagent
launcher=$root$prefix/bin/apagent

is_hidden_from_the_service() {
	case $1/ in
	/home/* | /root/* | /tmp/* | /var/tmp/*) return 0 ;;
	*) return 1 ;;
	esac
}

# The system's python3 by that name goes on working when the distribution upgrades it.
choose_python() {
	for candidate in "${PYTHON:-python3}" /usr/bin/python3; do
		python=$("$candidate" -BIc '
import sys
assert sys.version_info >= (3, 11)
print(sys._base_executable)' 2>/dev/null) || continue
		is_hidden_from_the_service "$(readlink -f "$python")" || return 0
	done
	fail "The service needs Python 3.11 or later, outside the home folders. Name one with PYTHON=PATH."
}

has_systemd() {
	[ -z "$root" ] && [ -d /run/systemd/system ]
}

package_state() {
	dpkg-query --admindir="$root/var/lib/dpkg" -W -f '${db:Status-Status}' apagent 2>/dev/null || true
}

# This copy would shadow the package's, or with PREFIX=/usr overwrite or delete it.
refuse_over_package() {
	case $(package_state) in
	'' | not-installed | config-files) ;;
	*) fail "The Debian package apagent is installed, so nothing was changed. $1" ;;
	esac
}

put_files() {
	mkdir -p "$root$prefix/lib"
	stage=$(mktemp -d "$library.XXXXXX")
	trap 'rm -rf "$stage"' EXIT
	trap 'exit 1' HUP INT TERM
	"$python" -B "$project/scripts/collect.py" "$stage" "$python"
	[ ! -e "$config" ] || "$python" -BIS "$stage/bin/apagent" check-config "$config" >/dev/null ||
		fail "Nothing was changed. Mend the config, and install again."
	# The service cannot write bytecode, and compiling at each start costs seconds and megabytes.
	"$python" -BI -m compileall -qq -j 0 -x /scapy/contrib/ --invalidation-mode checked-hash \
		-d "$prefix/lib/apagent" "$stage/lib/apagent"
	sed "s|/usr/local/bin/|$prefix/bin/|" "$project/systemd/apagent.service" >"$stage/unit"

	mkdir -p "$root$prefix/bin" "$units" "${config%/*}"
	[ ! -e "$library" ] || mv "$library" "$stage/old"
	mv "$stage/lib/apagent" "$library"
	mv -f "$stage/bin/apagent" "$launcher"
	mv -f "$stage/unit" "$units/apagent.service"
	[ -e "$config" ] || install -m 644 "$project/config/apagent.yaml" "$config"
	echo "Installed $launcher, on $python. Its config is $config."
}

# After an upgrade a service that the owner had stopped or disabled stays so.
activate() {
	case $1/$START in
	first/yes) systemctl enable --quiet --no-reload apagent ;;
	first/no) rm -f /etc/systemd/system/*.wants/apagent.service ;; # a removed package leaves its link
	esac
	systemctl daemon-reload
	if [ "$1" = upgrade ]; then
		if systemctl is-failed --quiet apagent; then verb=restart; else verb=try-restart; fi
		systemctl "$verb" apagent || fail "It did not restart. See: journalctl -u apagent"
	elif [ "$START" = yes ]; then
		systemctl start apagent || fail "It did not start. See: journalctl -u apagent"
	fi
	if systemctl is-active --quiet apagent; then
		echo "The service is running. Next: sudo apagent doctor; apagent status"
	else
		echo "The service is not running. To watch first: sudo apagent run --dry-run"
		echo "To let it steer: sudo systemctl enable --now apagent"
	fi
}

uninstall() {
	if has_systemd && [ -e "$units/apagent.service" ]; then
		systemctl disable --quiet --no-reload --now apagent # first, so that it gives the power back
	fi
	rm -rf "$library"
	rm -f "$launcher" "$units/apagent.service"
	if has_systemd; then systemctl daemon-reload; fi
	echo "Removed apagent. Any config in ${config%/*} and state in $root/var/lib/apagent are kept."
}

[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "That needs root: put sudo before the command."
case ${1:-} in
install)
	refuse_over_package "Upgrade it with 'make deb', or first run: sudo apt-get remove apagent"
	if [ -z "$root" ] && is_hidden_from_the_service "$prefix"; then
		fail "The service could not see $prefix. Choose a PREFIX such as /opt/apagent."
	fi
	choose_python
	if [ -e "$units/apagent.service" ]; then kind=upgrade; else kind=first; fi
	put_files
	if [ "$(package_state)" = config-files ]; then
		echo "That config is the removed Debian package's too: purging the package would delete it."
	fi
	if has_systemd; then
		activate "$kind"
	elif [ -z "$root" ]; then
		echo "systemd is not running here, so have your init system start: $launcher run"
	fi
	;;
activate) # for a tree that was built with DESTDIR and then copied into place
	has_systemd || fail "That needs a running systemd, and no DESTDIR."
	activate first
	;;
uninstall)
	refuse_over_package "To remove it: sudo apt-get remove apagent"
	uninstall
	;;
*) fail "Usage: sh $0 install|activate|uninstall" ;;
esac
