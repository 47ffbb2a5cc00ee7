"""`apagent` as a process of its own, on a fake radio whose power outlives it in a file.

The system clock counts as unsynchronised. FAKE_RADIO names the folder for the radio's files.
"""

import os
import sys
import time
from pathlib import Path

from apagent import cli, config
from apagent.daemon import service
from tests.core.fakes import beside_neighbour
from tests.daemon.rig import ROUND_S, TimedRadio, machine_with


class LastingRadio(TimedRadio):
    def __init__(self, folder):
        super().__init__(signals=(-30,))
        beside_neighbour(self)
        self.folder = folder
        if (folder / "power").exists():
            self.power_dbm = int((folder / "power").read_text())

    def measure(self, plan, window_s):
        observation = super().measure(plan, window_s)
        if not self.stop.is_set():
            with (self.folder / "round-ends").open("a") as file:
                print(time.monotonic(), file=file)
        return observation

    def set_power(self, power_dbm):
        (self.folder / "power.new").write_text(str(power_dbm))
        (self.folder / "power.new").replace(self.folder / "power")
        if os.environ.get("DIE_AT_POWER") == str(power_dbm):
            os.kill(os.getpid(), 9)
        return super().set_power(power_dbm)


if __name__ == "__main__":
    config.SHORTEST_ROUND_S = ROUND_S
    machine = machine_with({"phy0": LastingRadio(Path(os.environ["FAKE_RADIO"]))})
    service.Machine = lambda: machine
    sys.exit(cli.main())
