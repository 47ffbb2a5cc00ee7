"""Which tx powers are allowed now.

Full power is what the owner had set, or the regulatory limit if that is lower. Below it lie a few
steps, each allowed only while every client would still hear us well. The kernel cannot say who set
the present level, so we remember our own: any other reading is the owner's, and the new full power.
A reading at the limit may hide a higher setting, so the floor then counts down from the limit.
"""

from apagent.core.decisions import Estimate, Outcome, Result
from apagent.core.settings import PowerSettings
from apagent.core.stored import Snapshot, number, optional_dbm

_CLIENT_POWER_DBM = 20  # assumed high, which makes the path look long and errs towards more power
_LOWEST_DBM = 5  # also keeps us off drivers that always read 3 dBm
_READ_BACK_SLACK_DB = 1
_CALM_ROUNDS = 6
_LONGEST_CALM_ROUNDS = 720
_DEAF_ROUNDS = 30  # between two tries to raise a power that did not move


class PowerGovernor:
    def __init__(self, settings: PowerSettings, sinr_target_db: float) -> None:
        self.settings = settings
        self.sinr_target_db = sinr_target_db
        self.owner_dbm: int | None = None
        self.full_dbm: int | None = None
        self.needed_dbm: float = 0.0  # the least that keeps every client's margin
        self.obeyed = True
        self._owner_hidden = False  # their level was only ever seen at a limit
        self._most_dbm = 0  # the highest that full power could be, had we seen their level
        self._ours_dbm: tuple[int, ...] = ()  # readings that would be our own doing
        self._asked_dbm: int | None = None
        self._held_dbm: int | None = None  # came with a move: the driver's cap, or the owner's
        self._shortfall_db = 0  # by how much the driver reads back less than it was asked
        self._short_on_way_down_db = 0
        self._clients = 0
        self._calm_rounds = 0
        self._calm_needed = _CALM_ROUNDS
        self._rest_rounds = self._deaf_rounds = 0
        self._steady: tuple[tuple[object, ...], int] = ((), 0)  # inputs that change nothing

    def track(self, power_dbm: int | None, limit_dbm: int | None, moved: bool) -> bool:
        """Take in the present power. True if the owner has changed it, on the same channel."""
        if power_dbm is None:
            self.full_dbm = None
            return False
        changed, held = False, power_dbm == self._held_dbm
        if power_dbm != limit_dbm or power_dbm > (self._held_dbm or 0):  # a limit may hide it
            self._held_dbm = None
        if power_dbm != self.owner_dbm and power_dbm not in self._ours_dbm:
            expected_dbm = max(self._ours_dbm, default=self.owner_dbm)
            lower = expected_dbm is not None and power_dbm < expected_dbm
            if lower and power_dbm == limit_dbm:
                self._ours_dbm = (*self._ours_dbm[-2:], power_dbm) if self._ours_dbm else ()
            elif lower and (moved or held):
                # The driver's table for this channel, or the owner just then. Asking for more
                # would be useless or wrong, so the power is left alone while it reads this.
                self._held_dbm = power_dbm
            else:
                changed = self.owner_dbm is not None and not moved
                self.owner_dbm, self._ours_dbm = power_dbm, ()
                self._calm_rounds = 0
        elif power_dbm not in self._ours_dbm:
            self._ours_dbm = ()
        elif power_dbm != limit_dbm:
            self._ours_dbm = (power_dbm,)  # no other level can be behind this one
        if power_dbm == self.owner_dbm and not self._ours_dbm:
            self._owner_hidden = power_dbm == limit_dbm
        assert self.owner_dbm is not None
        self.full_dbm = self.owner_dbm if limit_dbm is None else min(self.owner_dbm, limit_dbm)
        if (self._held_dbm is not None or not self._ours_dbm) and power_dbm < self.full_dbm:
            self.full_dbm = power_dbm
        self._most_dbm = limit_dbm if self._owner_hidden and limit_dbm else self.full_dbm
        return changed

    def lowest_allowed(self, power_dbm: int, estimate: Estimate, clients: int, free: bool) -> int:
        """The lowest level for the next round. It rises at once and falls a step at a time."""
        inputs = (
            power_dbm,
            self.full_dbm,
            self._most_dbm,
            estimate.clients,
            estimate.interference_dbm,
            clients,
            self._clients,
            free and self.obeyed,
            self.settings,
            self.sinr_target_db,
        )
        if inputs == self._steady[0]:
            return self._steady[1]
        lowest_dbm = self._lowest_allowed(power_dbm, estimate, clients, free)
        steady = lowest_dbm == power_dbm and not self._calm_rounds
        self._steady = (inputs if steady else (), lowest_dbm)
        return lowest_dbm

    def _lowest_allowed(self, power_dbm: int, estimate: Estimate, clients: int, free: bool) -> int:
        full_dbm = self.full_dbm
        assert full_dbm is not None
        self.needed_dbm = self._needed_dbm(full_dbm, estimate, clients)
        if not (free and self.obeyed and self.settings.max_reduction_db):
            return full_dbm
        floor_dbm = self._most_dbm - self.settings.max_reduction_db
        spare_db = full_dbm - max(self.needed_dbm, floor_dbm, _LOWEST_DBM)
        step_db = self.settings.step_db
        lowest_dbm = full_dbm - step_db * int(max(0, spare_db) // step_db)
        if lowest_dbm >= power_dbm:
            if lowest_dbm > power_dbm:
                # Each time we were wrong, wait twice as long, so that the power does not flap.
                self._calm_needed = min(2 * self._calm_needed, _LONGEST_CALM_ROUNDS)
            self._calm_rounds = 0
            return lowest_dbm
        self._calm_rounds += 1
        steps_down = -(-(full_dbm - power_dbm) // step_db)
        if self._calm_rounds >= self._calm_needed:
            steps_down += 1
        return max(lowest_dbm, full_dbm - step_db * max(0, steps_down))

    def levels(self, lowest_dbm: int) -> tuple[int, ...]:
        assert self.full_dbm is not None
        return tuple(range(lowest_dbm, self.full_dbm + 1, self.settings.step_db))

    def may_ask(self, power_dbm: int, now_dbm: int) -> bool:
        """After a refusal or a dry run, lowering rests. Raising is soon tried again."""
        if self._held_dbm is not None:
            return False
        if power_dbm > now_dbm:
            if self._deaf_rounds:
                self._deaf_rounds -= 1
                return False
            return bool(self._ours_dbm)
        if self._rest_rounds:
            self._rest_rounds -= 1
            return False
        return True

    def ask(self, power_dbm: int, now_dbm: int) -> int:
        """Note a change before it is made: after a crash, either level may be there.

        Returns what to request so that the driver reads `power_dbm`.
        """
        self._asked_dbm = power_dbm
        self._ours_dbm = (now_dbm, power_dbm)
        self._calm_rounds = 0
        return power_dbm + self._shortfall_db

    def applied(self, outcome: Outcome) -> None:
        asked_dbm, self._asked_dbm = self._asked_dbm, None
        if asked_dbm is None:
            return
        if outcome.result is not Result.DONE:
            self._rest_rounds = _LONGEST_CALM_ROUNDS
            return
        read_dbm = asked_dbm if outcome.power_dbm is None else outcome.power_dbm
        before_dbm = self._ours_dbm[0]
        if asked_dbm < before_dbm:
            self._short_on_way_down_db = asked_dbm - read_dbm
        # A lowering that does not show yet may still come.
        pending = asked_dbm < before_dbm == read_dbm
        self._ours_dbm = (read_dbm, asked_dbm) if pending else (read_dbm,)
        if abs(read_dbm - asked_dbm) > _READ_BACK_SLACK_DB:
            self.obeyed = False
        if asked_dbm != self.full_dbm or read_dbm >= asked_dbm:
            return
        if not self._shortfall_db and asked_dbm - read_dbm == self._short_on_way_down_db:
            # Short by the same at both ends, so the owner's level took a higher request too.
            self._shortfall_db = self._short_on_way_down_db
        elif read_dbm == before_dbm:
            self._deaf_rounds = _DEAF_ROUNDS  # the level is still ours, and not the owner's
        else:
            self._ours_dbm, self.owner_dbm = (), read_dbm  # this is all that the radio has

    def to_restore(self, power_dbm: int | None) -> int | None:
        """The owner's level, if the present one is ours and lower."""
        if power_dbm not in self._ours_dbm or self.owner_dbm is None:
            return None
        return self.owner_dbm if power_dbm is not None and power_dbm < self.owner_dbm else None

    def snapshot(self) -> Snapshot:
        return {
            "owner_dbm": self.owner_dbm,
            "owner_hidden": self._owner_hidden,
            "ours_dbm": list(self._ours_dbm),
            "held_dbm": self._held_dbm,
            "shortfall_db": self._shortfall_db,
        }

    def restore(self, data: Snapshot) -> None:
        self.owner_dbm = optional_dbm(data["owner_dbm"])
        self._owner_hidden = data.get("owner_hidden") is True
        self._held_dbm = optional_dbm(data.get("held_dbm"))
        self._shortfall_db = int(number(data.get("shortfall_db", 0), 0, 200))
        levels = (optional_dbm(level) for level in data["ours_dbm"][:4])
        if self.owner_dbm is not None:
            self._ours_dbm = tuple(level for level in levels if level is not None)

    def _needed_dbm(self, full_dbm: int, estimate: Estimate, clients: int) -> float:
        known = estimate.clients
        one_left = clients < self._clients  # perhaps because it no longer heard us
        self._clients = clients
        if not known or len(known) < clients or one_left:
            return full_dbm
        weakest_dbm = 0
        for client in known:
            if client.signal_dbm is None:
                return full_dbm
            if client.signal_dbm < weakest_dbm:
                weakest_dbm = client.signal_dbm
        path_loss_db = max(_CLIENT_POWER_DBM, full_dbm) - weakest_dbm
        floor_dbm = max(
            self.settings.client_floor_dbm, estimate.interference_dbm + self.sinr_target_db
        )
        return min(full_dbm, floor_dbm + path_loss_db)
