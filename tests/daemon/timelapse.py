"""The real agent and history on a fake radio, with clocks that a test moves."""

from random import Random

from apagent.config import Config
from apagent.core.agent import Agent
from apagent.core.decisions import Tick
from apagent.core.settings import Settings
from apagent.daemon.boot import Moment
from apagent.daemon.historyfile import path_for, read_history
from apagent.daemon.historykeeper import HistoryKeeper
from apagent.radio.dry_run import DryRunRadio
from apagent.report.data import read_report
from apagent.round import run_round
from tests.daemon.rig import Events

MONDAY_UTC_S = 1_797_206_400


class Timelapse:
    def __init__(self, folder, radio, name="phy0", dry_run=False, **settings):
        self.radio, self.name, self.dry_run = radio, name, dry_run
        self.config = Config(
            runtime_dir=str(folder), state_dir=str(folder), hostapd_dir=str(folder)
        )
        self.path = path_for(str(folder), name)
        self.events = Events()
        self.agent = Agent(Settings(**{"round_seconds": 60, **settings}), Random(1))
        self.paused = False
        self.utc_offset_s = MONDAY_UTC_S
        self.boot_id, self.booted_s = "first", -100.0
        self.restart()

    def restart(self):
        """As after kill -9, with the agent's state saved."""
        radio = self.radio
        self.keeper = HistoryKeeper(
            self.path,
            self.events.log,
            lambda: radio.time_s + self.utc_offset_s,
            dry_run=self.dry_run,
            clock_s=lambda: radio.time_s - self.booted_s,
            moment=lambda: Moment(self.boot_id, radio.time_s - self.booted_s),
        )
        moves = self.agent.summary(Tick(radio.time_s)).moves
        self.keeper.catch_up(moves, radio.time_s, self.booted_s)

    def play(self):
        """One round, which the history is not told of."""
        tick = Tick(self.radio.time_s, int(self.radio.time_s // 60) % 1440, self.paused)
        radio = DryRunRadio(self.radio) if self.dry_run else self.radio
        played = run_round(self.agent, radio, tick, 8.0)
        self.radio.time_s += self.agent.settings.round_seconds
        return played

    def run(self, hours, before_round=None):
        round_s = self.agent.settings.round_seconds
        for _ in range(round(hours * 3600 / round_s)):
            if before_round:
                before_round(self.radio)
            played = self.play()
            self.keeper.add(played, self.agent.summary(played.tick), round_s)
        self.keeper.save()
        return self

    def history(self):
        return read_history(self.path).history

    def report(self):
        return next(
            each for each in read_report(self.config)["radios"] if each["name"] == self.name
        )
