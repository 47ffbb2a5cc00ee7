#!/bin/sh
# The guest's /usr is the host's, and read-only. This puts each folder that the package writes to
# in memory, filled with links to what it held.
set -eu
[ "${APAGENT_GUEST:-}" = 1 ]
mkdir -p /host/usr /writable/bin /writable/sbin /writable/share /writable/lib/systemd
mount --make-private /usr
mount --bind /usr /host/usr
for folder in bin sbin share; do ln -s "/host/usr/$folder"/* "/writable/$folder"; done
cd /writable
rm -f share/doc share/man share/python3
cp -a /usr/share/python3 share
cp -a /usr/lib/systemd/system lib/systemd
rm -f sbin/policy-rc.d # a host that is a container has one, to start no services
for folder in bin sbin share lib/systemd/system; do mount --bind "$folder" "/usr/$folder"; done
