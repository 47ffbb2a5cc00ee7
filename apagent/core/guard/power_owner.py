"""Whose level the radio's power is, and what the owner's level is.

The kernel cannot say who set the present level, so we remember our own: any other reading is the
owner's. Full power is their level, or the regulatory limit if that is lower. A reading at the limit
may hide a higher setting, theirs or ours.
"""

from apagent.core.decisions import Outcome, Result
from apagent.core.stored import Snapshot, number, optional_dbm

_READ_BACK_SLACK_DB = 1
_LATE_ROUNDS = 3  # within which a driver may still show a level that it accepted
_REST_ROUNDS = 720  # after a refusal or a dry run, before the next try to lower it
_DEAF_ROUNDS = 30  # between two tries to raise a power that did not move


class PowerOwner:
    def __init__(self) -> None:
        self.owner_dbm: int | None = None
        self.full_dbm: int | None = None
        self.most_dbm = 0  # the highest that full power could be, had we seen their level
        self.hidden = False  # their level was only ever seen at a limit
        self.held_dbm: int | None = None  # came with a move: the driver's cap, or the owner's
        self.obeyed = True
        self._ours_dbm: tuple[int, ...] = ()  # readings that would be our own doing
        self._late_dbm: int | None = None
        self._request: tuple[int, int, tuple[int, ...]] | None = None  # from, to, ours until then
        self._shortfall_db = 0  # by how much the driver reads back less than it was asked
        self._short_on_way_down_db = 0
        self._late_rounds = self._rest_rounds = self._deaf_rounds = 0

    @property
    def is_ours(self) -> bool:
        """Whether a level of ours has replaced the owner's setting, even an equal one."""
        return bool(self._ours_dbm)

    def track(self, power_dbm: int | None, limit_dbm: int | None, moved: bool) -> bool:
        """Take in the present power. True if the owner has changed it, on the same channel."""
        if power_dbm is None:
            self.full_dbm = None
            return False
        at_limit, changed = power_dbm == limit_dbm, False
        was_held = power_dbm == self.held_dbm
        if not at_limit or power_dbm > (self.held_dbm or 0):
            self.held_dbm = None
        expected_dbm = max(self._ours_dbm, default=self.owner_dbm)
        lower = expected_dbm is not None and power_dbm < expected_dbm
        if power_dbm == self._late_dbm:
            self._ours_dbm, self._late_dbm = (power_dbm,), None
        elif power_dbm in self._ours_dbm or (lower and at_limit and self._ours_dbm):
            behind = [dbm for dbm in self._ours_dbm if at_limit and dbm > power_dbm]
            self._ours_dbm = (*behind[-2:], power_dbm)
        elif power_dbm == self.owner_dbm or (lower and at_limit):
            self._ours_dbm = ()
        elif lower and (moved or was_held):
            # The driver's table for this channel, or the owner just then. Asking for more would
            # be useless or wrong, so the power is left alone while it reads this.
            self.held_dbm = power_dbm
        else:
            changed = self.owner_dbm is not None and not moved
            self.owner_dbm, self._ours_dbm = power_dbm, ()
        if power_dbm == self.owner_dbm and not self._ours_dbm:
            self.hidden = at_limit
        assert self.owner_dbm is not None
        self.full_dbm = self.owner_dbm if limit_dbm is None else min(self.owner_dbm, limit_dbm)
        if (self.held_dbm is not None or not self._ours_dbm) and power_dbm < self.full_dbm:
            self.full_dbm = power_dbm
        self.most_dbm = limit_dbm if self.hidden and limit_dbm else self.full_dbm
        return changed

    def adopt_held(self) -> None:
        """The level that came with a move has proved to be the owner's."""
        self.owner_dbm, self._ours_dbm, self.held_dbm = self.held_dbm, (), None
        self.hidden = False

    def end_round(self) -> None:
        if self._late_dbm is not None:
            self._late_rounds -= 1
            if self._late_rounds <= 0:
                self._late_dbm = None

    def may_ask(self, power_dbm: int, now_dbm: int) -> bool:
        """After a refusal or a dry run, lowering rests. Raising is soon tried again."""
        if self.held_dbm is not None:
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
        self._request = (now_dbm, power_dbm, self._ours_dbm)
        self._ours_dbm, self._late_dbm = (now_dbm, power_dbm), None
        return power_dbm + self._shortfall_db

    def applied(self, outcome: Outcome) -> None:
        if self._request is None:
            return
        (before_dbm, asked_dbm, were_ours_dbm), self._request = self._request, None
        if outcome.result is not Result.DONE:
            self._rest_rounds = _REST_ROUNDS
            if outcome.result is Result.SKIPPED or outcome.power_dbm == before_dbm:
                self._ours_dbm = were_ours_dbm
            return
        read_dbm = asked_dbm if outcome.power_dbm is None else outcome.power_dbm
        self._ours_dbm = (read_dbm,)
        if asked_dbm < before_dbm:
            self._short_on_way_down_db = asked_dbm - read_dbm
            if read_dbm == before_dbm:
                self._late_dbm, self._late_rounds = asked_dbm, _LATE_ROUNDS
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
        if power_dbm is None or self.owner_dbm is None or power_dbm >= self.owner_dbm:
            return None
        return self.owner_dbm if power_dbm in (*self._ours_dbm, self._late_dbm) else None

    def snapshot(self) -> Snapshot:
        late = () if self._late_dbm is None else (self._late_dbm,)
        return {
            "owner_dbm": self.owner_dbm,
            "owner_hidden": self.hidden,
            "ours_dbm": [*self._ours_dbm, *late],
            "held_dbm": self.held_dbm,
            "shortfall_db": self._shortfall_db,
        }

    def restore(self, data: Snapshot) -> None:
        self.owner_dbm = optional_dbm(data["owner_dbm"])
        self.hidden = data.get("owner_hidden") is True
        self.held_dbm = optional_dbm(data.get("held_dbm"))
        self._shortfall_db = int(number(data.get("shortfall_db", 0), 0, 200))
        levels = (optional_dbm(level) for level in data["ours_dbm"][:4])
        if self.owner_dbm is not None:
            self._ours_dbm = tuple(level for level in levels if level is not None)
