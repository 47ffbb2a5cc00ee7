"""The real dpkg, on a database and a root of its own."""

import os
import re

from hil.radios.host import SYSTEM_PATH
from tests.packaging.tools import need, run

STANZA = """Package: ${Package}
Status: ${Status}
Version: ${Version}
Architecture: all
Maintainer: none
Description: none

"""
# On a real system other packages own these too, so dpkg does not try to remove them.
SHARED = ("/etc", "/usr", "/usr/bin", "/usr/share")
SHARED += ("/usr/lib", "/usr/lib/systemd", "/usr/lib/systemd/system")


def make_database(folder, package):
    """It lists what the package depends on, in the versions that this machine has."""
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    names = re.findall(r"(?:^|, )([\w.+-]+)", depends)
    (folder / "updates").mkdir(parents=True)
    (folder / "info").mkdir()
    for name in names:
        (folder / f"info/{name}.list").write_text("".join(f"{each}\n" for each in SHARED))
    (folder / "status").write_text(run("dpkg-query", "--show", "-f", STANZA, *names).stdout)


def dpkg(root, *words, status=0):
    """With no input, so that a question about the conffile is a failure."""
    options = [f"--root={root}", f"--log={os.devnull}", "--force-script-chrootless,not-root"]
    environment = {"PATH": SYSTEM_PATH}
    return run(need("dpkg"), *options, *words, status=status, env=environment, input="")
