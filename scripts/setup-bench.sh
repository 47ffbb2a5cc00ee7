#!/bin/sh
# Installs the Debian packages that the tests need. It starts and enables no service, and
# removes nothing.
set -eu
PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin
POLICY=/usr/sbin/policy-rc.d

fail() {
	echo "$1" >&2
	exit 1
}

is_installed() {
	[ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

list_missing() {
	for package in qemu-system-x86 hostapd wpasupplicant iw iproute2 wireless-regdb \
		busybox-static kmod cpio faketime tshark systemd shellcheck git make libns3-dev g++ \
		chromium chromium-driver lintian python3-ntplib python3-structlog python3-yaml; do
		is_installed "$package" || printf ' %s' "$package"
	done
	command -v chronyd >/dev/null || printf ' chrony'
	"${PYTHON:-python3}" -c 'import ensurepip' 2>/dev/null || is_installed python3-venv ||
		printf ' python3-venv'
}

# The guest's kernel is downloaded later, by way of apt's lists.
can_get_kernel() {
	for cached in "${XDG_CACHE_HOME:-$HOME/.cache}"/apagent/kernel-default-*; do
		[ -d "$cached" ] && return
	done
	apt-cache show linux-image-amd64 >/dev/null 2>&1
}

# The package chrony would displace the host's own time daemon. The tests need only its program.
unpack_chronyd() {
	echo "Keeping this machine's time daemon: chronyd goes to /usr/local/sbin instead"
	libraries=$(apt-cache depends --important chrony | sed -n 's/^ *Depends: \(lib.*\)/\1/p')
	# shellcheck disable=SC2086
	apt_install $libraries
	(cd "$work" && apt-get -qq -o APT::Sandbox::User=root download chrony)
	dpkg-deb -x "$work"/chrony_*.deb "$work/chrony"
	install -D -m 755 "$work/chrony/usr/sbin/chronyd" /usr/local/sbin/chronyd
}

apt_install() {
	DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" >"$work/log" ||
		fail "$(tail -n 5 "$work/log")"
}

clean_up() {
	for package in $wanted; do
		case $package in
		chrony | hostapd) service=$package ;;
		wpasupplicant) service=wpa_supplicant ;;
		*) continue ;;
		esac
		systemctl disable "$service" >/dev/null 2>&1 || true
	done
	rm -f "$POLICY"
	if [ -e "$POLICY.saved" ] || [ -L "$POLICY.saved" ]; then mv "$POLICY.saved" "$POLICY"; fi
	rm -rf "$work"
}

install_as_root() {
	apt-get -qq update || echo "Going on with apt's present lists" >&2
	[ $# -gt 0 ] || return 0
	work=$(mktemp -d) wanted=""
	if [ -e "$POLICY" ] || [ -L "$POLICY" ]; then mv -n "$POLICY" "$POLICY.saved"; fi
	trap clean_up EXIT
	trap 'exit 1' HUP INT TERM
	printf '#!/bin/sh\nexit 101\n' >"$POLICY" # which tells packages to start nothing
	chmod 755 "$POLICY"
	for package; do
		if [ "$package" = chrony ] && apt-get -s install chrony | grep -q '^Remv'; then
			unpack_chronyd
		else
			wanted="$wanted $package"
		fi
	done
	# busybox-static takes the place of busybox, and does all that it does.
	# shellcheck disable=SC2086
	[ -z "$wanted" ] || apt_install $wanted
}

case ${1:-} in
packages) ;;
as-root)
	shift
	install_as_root "$@"
	exit
	;;
*) fail "Usage: sh $0 packages" ;;
esac

if ! command -v apt-get >/dev/null; then
	echo "This is not Debian, so the tests that need its packages will be skipped." >&2
	exit 0
fi
missing=$(list_missing)
if [ -n "$missing" ]; then
	echo "Installing Debian packages for the tests, without starting their services:$missing"
elif can_get_kernel; then
	exit 0
else
	echo "Updating apt's lists, to find a kernel for the virtual radios"
fi
# shellcheck disable=SC2086
if [ "$(id -u)" = 0 ]; then
	install_as_root $missing
elif command -v sudo >/dev/null; then
	sudo sh "$0" as-root $missing
else
	fail "That needs root, and there is no sudo. As root, run: sh $0 packages"
fi
