"""Take out of a report whatever tells whose router it is.

Network names are never put in. An interface may be named after its address (wlx00c0ca123456) or
its owner, so only names of the usual forms stay.
"""

import re
from collections.abc import Iterable

from apagent.textfile import printable

_USUAL = re.compile(
    r"(wlan|wlp|wlo|wls|wl|phy|radio|ap|uap|ath|ra|rai|rax|mon|mesh|apmon|apdry)[0-9]{1,3}"
    r"([._-]?(ap|sta|mesh|link|mld|s|f|u|p)?[0-9]{1,4}(?![0-9])){0,3}"
)
_ADDRESS = re.compile(r"(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}", re.IGNORECASE)
_HOME = re.compile(r"/home/[^/\s]+")


class Mask:
    def __init__(self) -> None:
        self._stand_ins: dict[str, str] = {}

    def learn(self, names: Iterable[str]) -> None:
        for name in names:
            if name and not _USUAL.fullmatch(name):
                self._stand_ins.setdefault(name, f"name-{len(self._stand_ins) + 1}")

    def __call__(self, text: str) -> str:
        if self._stand_ins:
            names = "|".join(map(re.escape, sorted(self._stand_ins, key=len, reverse=True)))
            text = re.sub(rf"(?<!\w)({names})(?!\w)", lambda m: self._stand_ins[m[0]], text)
        return printable(_HOME.sub("/home/USER", _ADDRESS.sub("xx:xx:xx:xx:xx:xx", text)))
