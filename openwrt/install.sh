#!/bin/sh
# Installs, upgrades or removes apagent on OpenWrt. The config and the state are always kept.
# With DESTDIR it only copies files there.
set -eu
umask 022
bundle=$(cd "$(dirname "$0")" && pwd)
root=${DESTDIR:-}
config=$root/etc/apagent/apagent.yaml
library=$root/usr/lib/apagent
service=$root/etc/init.d/apagent
FILES="usr/bin/apagent etc/init.d/apagent etc/hotplug.d/ntp/25-apagent lib/upgrade/keep.d/apagent"

fail() {
	echo "$1" >&2
	exit 1
}

has_packages() {
	python3 -BIc 'import logging, urllib.parse, yaml' 2>/dev/null
}

get_packages() {
	packages=$(cat "$bundle/packages")
	# shellcheck disable=SC2086
	set -- $packages
	echo "Installing $*"
	if command -v apk >/dev/null; then
		apk update && apk add "$@"
	else
		opkg update && opkg install "$@"
	fi
}

check_router() {
	if [ -z "$root" ] && ! has_packages; then
		get_packages || fail "That failed, so apagent was not installed. Check the network and free flash."
	fi
	python3 -BIc 'import sys; sys.exit(sys.version_info < (3, 11))' ||
		fail "apagent needs Python 3.11, which OpenWrt has from 23.05."
}

# Everything is first put beside its place, so a full flash leaves the old version whole.
stage_files() {
	stage=$library.new
	trap 'rm -rf "$stage"' EXIT
	trap 'exit 1' HUP INT TERM
	rm -rf "$stage"
	mkdir -p "$stage"
	cp -R "$bundle/files/." "$stage" || fail "Nothing was changed. Is the flash full?"
	echo "Compiling, which can take a minute" # OpenWrt's Python writes no bytecode by itself
	python3 -BI -m compileall -q -d /usr/lib/apagent "$stage/usr/lib/apagent" ||
		fail "Nothing was changed. Is the flash full?"
	[ ! -e "$config" ] || python3 -BI "$stage/usr/bin/apagent" check-config "$config" >/dev/null ||
		fail "Nothing was changed. Mend the config, and install again."
}

put_files() {
	[ ! -e "$library" ] || mv "$library" "$stage/old"
	mv "$stage/usr/lib/apagent" "$library"
	[ -e "$config" ] || FILES="$FILES etc/apagent/apagent.yaml"
	for file in $FILES; do
		mkdir -p "$root/${file%/*}"
		mv -f "$stage/$file" "$root/$file"
	done
	echo "Installed apagent $(cat "$bundle/version"). Its config is $config."
}

# After an upgrade the service runs, and starts at boot, only if it did before.
activate() {
	if [ "$1" = upgrade ] && "$service" running; then
		"$service" restart
	elif [ "$1" = first ] && [ "$start" = yes ]; then
		"$service" enable
		"$service" start
	else
		echo "The service is not running. To watch first: apagent run --dry-run"
		echo "To let it steer: service apagent enable; service apagent start"
		return
	fi
	echo "The service is starting. Next: apagent doctor; apagent status"
}

uninstall() {
	if [ -z "$root" ] && [ -e "$service" ]; then
		"$service" stop || true
		"$service" disable
	fi
	rm -rf "$library"
	for file in $FILES; do rm -f "$root/$file"; done
	echo "Removed apagent. Any config and state in ${config%/*} are kept."
}

case $* in
"" | --uninstall) start=yes ;;
--no-start) start=no ;;
*) fail "Usage: sh $0 [--no-start | --uninstall]" ;;
esac
[ -n "$root" ] || [ -e /etc/openwrt_release ] || fail "This is not OpenWrt. Elsewhere, use: make install"
if [ "$*" = --uninstall ]; then
	uninstall
	exit
fi
[ -e "$bundle/version" ] || fail "Run this from the bundle that 'make openwrt' builds."
if [ -e "$service" ]; then kind=upgrade; else kind=first; fi
check_router
stage_files
put_files
[ -n "$root" ] || activate "$kind"
