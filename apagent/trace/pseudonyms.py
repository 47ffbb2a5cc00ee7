"""Stand-ins for addresses and network names.

They are keyed hashes under a secret that lives only in memory, so they are steady within a trace,
unrelated between traces, and no list of guesses can be tried against them. The networks of one
radio differ only in the first byte and the last digit of their addresses, and the agent counts
them as one neighbour, so that kinship is kept.
"""

import os
import re
from functools import lru_cache
from typing import Any

_ADDRESS = re.compile(r"[0-9a-f]{2}(?::[0-9a-f]{2}){5}", re.IGNORECASE)
_USB_INTERFACE = re.compile(r"(?<=wlx)[0-9a-f]{12}")  # udev names these after their address


class Pseudonyms:
    def __init__(self) -> None:
        from hashlib import blake2s  # loads OpenSSL: megabytes that only a recording should cost

        secret = os.urandom(32)
        self._digest = lru_cache(maxsize=1024)(
            lambda text: blake2s(text.encode(errors="replace"), key=secret).hexdigest()
        )

    def disguise(self, value: Any, key: str = "") -> Any:
        """A copy of JSON data with every address and name replaced."""
        if isinstance(value, dict):
            return {self.disguise(name): self.disguise(item, name) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.disguise(item, key) for item in value]
        if not isinstance(value, str):
            return value
        if key == "ssid":
            return value and f"net-{self._digest('name ' + value)[:8]}"
        if key in ("bssid", "address"):
            return self._address(value)
        if len(value) < 15:
            return value
        value = _USB_INTERFACE.sub(lambda found: self._digest(found[0])[:12], value)
        return _ADDRESS.sub(lambda found: self._address(found[0]), value)

    def _address(self, address: str) -> str:
        address = address.lower()
        digest = self._digest(address[3:-1])
        if not _ADDRESS.fullmatch(address):  # masked when pasted; a group address matches no other
            whole = self._digest(address)
            return bytes.fromhex(f"{whole[0]}3{digest[3:12]}{whole[1]}").hex(":")
        first = int(address[:2], 16) ^ (int(digest[:2], 16) & 0xFC)  # keeps it unicast
        last = int(address[-1], 16) ^ int(digest[2], 16)
        return bytes.fromhex(f"{first:02x}{digest[3:12]}{last:x}").hex(":")
