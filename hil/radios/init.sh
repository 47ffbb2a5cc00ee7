#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process. It builds a root in memory, mounts the host's folders at their own
# paths, and hands over to /bench/job or to systemd, which then runs the job.
/bin/busybox --install -s /bin
export PATH=/bin
trap 'echo "the guest could not be set up"; poweroff -f' EXIT
set -e

mkdir -p /dev /proc /new
mount -t devtmpfs dev /dev
mount -t proc proc /proc
# shellcheck source=/dev/null
. /root/bench/settings

for module in /modules/*.ko; do
	case $module in
	*hwsim.ko) insmod "$module" radios="${RADIOS:?}" ;;
	*) insmod "$module" ;;
	esac
done

mount -t tmpfs -o mode=755 root /new
cp -a /root/. /new
cp /modules/*hwsim.ko /new/bench/mac80211_hwsim.ko
cd /new
mkdir -p dev proc sys run tmp root var/lib var/log var/tmp
chmod 1777 tmp var/tmp
ln -s /run var/run
for folder in bin sbin lib lib64; do ln -s "usr/$folder" "$folder"; done
mount -t devtmpfs dev dev
mkdir -p dev/pts dev/shm
ln -s /proc/self/fd dev/fd
mount -t devpts pts dev/pts
mount -t proc proc proc
mount -t sysfs sys sys
mount -t debugfs debug sys/kernel/debug
mount -t tmpfs -o mode=755 run run
while read -r tag options path; do
	mkdir -p "/new$path"
	mount -t 9p -o "trans=virtio,version=9p2000.L,msize=512000,$options" "$tag" "/new$path"
done <bench/mounts
ip link set lo up

# The time limit is kept here, since this clock runs slower than a busy host's.
chroot /new /bench/busybox sh -c "/bench/busybox sleep ${DEADLINE:?}
	echo 'the job is out of time' >/dev/console
	echo o >/proc/sysrq-trigger" &

umount /proc
umount -l /dev
# shellcheck disable=SC2086
exec switch_root /new ${INIT:?}
