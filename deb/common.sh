# shellcheck shell=sh disable=SC2034
# What the maintainer scripts share. The build copies it into each of them.
root=${DPKG_ROOT:-}
config=$root/etc/apagent/apagent.yaml
saved_config=$config.dpkg-backup
systemd_dir=$root/etc/systemd/system
start_guard=$systemd_dir/apagent.service.d/wait-for-config.conf
start_mark=$root/run/apagent.dpkg-start

exists() {
	[ -e "$1" ] || [ -L "$1" ]
}

has_systemd() {
	[ -z "$root" ] && [ -d /run/systemd/system ]
}

# Each PREFIX that holds a copy from `make install`. Only the unit knows of an unusual one.
source_prefixes() {
	named=$(sed -n 's|^ExecStart=\(/[A-Za-z0-9_./+-]*\)/bin/apagent\( .*\)\{0,1\}$|\1|p' \
		"$systemd_dir/apagent.service" 2>/dev/null) || true
	# shellcheck disable=SC2086
	for prefix in $(printf '%s\n' /usr /usr/local $named | sort -u); do
		[ ! -f "$root$prefix/lib/apagent/apagent/cli.py" ] || echo "$prefix"
	done
}

remove_start_guard() {
	if [ -e "$start_guard" ]; then
		rm "$start_guard"
		rmdir --ignore-fail-on-non-empty "${start_guard%/*}"
	fi
}

restore_config() {
	if exists "$saved_config"; then mv -f "$saved_config" "$config"; fi
	remove_start_guard
}
