#!/bin/sh
# Installs, upgrades or removes apagent on OpenWrt. The config and the state are always kept.
# With DESTDIR it only copies files there.
set -eu
umask 022
bundle=$(cd "$(dirname "$0")" && pwd)
root=${DESTDIR:-}
yaml=$root/etc/apagent/apagent.yaml
uci=$root/etc/config/apagent
library=$root/usr/lib/apagent
service=$root/etc/init.d/apagent
FILES="usr/bin/apagent etc/init.d/apagent etc/hotplug.d/ntp/25-apagent lib/upgrade/keep.d/apagent"
# LuCI's page is small, and is put in place even without LuCI, which may come later.
RESOURCES=www/luci-static/resources
FILES="$FILES usr/libexec/rpcd/apagent $RESOURCES/view/apagent.js
	usr/share/rpcd/acl.d/luci-app-apagent.json usr/share/luci/menu.d/luci-app-apagent.json"
FOLDERS="usr/lib/apagent $RESOURCES/apagent"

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
	for config in "$yaml" "$uci"; do
		[ ! -e "$config" ] || python3 -BI "$stage/usr/bin/apagent" check-config "$config" >/dev/null ||
			fail "Nothing was changed. Mend the config, and install again."
	done
}

put_files() {
	for folder in $FOLDERS; do
		mkdir -p "$root/${folder%/*}"
		[ ! -e "$root/$folder" ] || mv "$root/$folder" "$stage/$folder.old"
		mv "$stage/$folder" "$root/$folder"
	done
	[ -e "$uci" ] || [ -L "$uci" ] || FILES="$FILES etc/config/apagent"
	for file in $FILES; do
		mkdir -p "$root/${file%/*}"
		mv -f "$stage/$file" "$root/$file"
	done
	echo "Installed apagent $(cat "$bundle/version")."
}

name_config() {
	python3 -BIc 'import sys; sys.path.insert(0, sys.argv[1])
from apagent.config import default_source; print(default_source().text)' "$library"
}

# rpcd keeps its sessions over a reload, so nobody is logged out.
tell_luci() {
	rm -f /tmp/luci-indexcache*
	[ ! -x /etc/init.d/rpcd ] || /etc/init.d/rpcd reload || true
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
	for folder in $FOLDERS; do rm -rf "$root/${folder:?}"; done
	for file in $FILES; do rm -f "$root/$file"; done
	[ -n "$root" ] || tell_luci
	echo "Removed apagent. Any config and state, in $uci and ${yaml%/*}, are kept."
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
if [ -z "$root" ]; then
	name_config
	tell_luci
	activate "$kind"
fi
