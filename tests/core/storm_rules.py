"""The guard's rules, written out from what the radio and its clients really did.

The agent is taken at its word in one thing: which switch is an undo. An undo is exempt from the
owner's limits, so it must follow a switch of the agent's own.
"""

from collections import deque

from apagent.core.decisions import Mood
from apagent.core.readings import Dfs, Phase
from apagent.core.spectrum import overlap
from tests.core.fakes import block

QUIET_HOURS, RESTART_HOURS = (23 * 60, 60), (2 * 60, 14 * 60)
SWITCHES_PER_DAY, DWELL_MINUTES, MAX_REDUCTION_DB = 40, 3, 6
DAY_S = 86_400
USUAL = (1, 6, 11, *range(36, 166))


class Rules:
    def __init__(self, radio):
        self.radio = radio
        self.settings = None
        self.is_undo = False
        self._home = self._seen = radio.block
        self._owner_moved = self._may_undo = self._was_polling = self._took_down = False
        self._switch_times_s = deque(maxlen=SWITCHES_PER_DAY)
        self._look_times_s = deque(maxlen=500)
        self._last_good = None
        self._stranded = None  # a client in use, where it was well, and for how many rounds
        self._fetched = None  # the same once we are back, with the block that lost it
        self._barred = {}  # until when, by block
        self._neighbour_heard = False
        self._rounds_in_use = self._costly_rounds = 0
        self._devices = None
        self._radar_struck = self._radar_moved = False  # since the radio was last seen up
        self._checked_from = None  # the block to come back to after a radar check
        self._is_way_back = False
        self._outages = deque()  # (when, seconds), in restart hours

    def radar_struck(self):
        self._radar_struck = self._radar_moved = True
        self._stranded, self._fetched, self._may_undo = None, None, True

    def owner_moved(self):
        self._owner_moved, self._stranded, self._fetched = True, None, None

    def read(self, state):
        """A radio that comes up again unaided looks as if it had only refused the switch."""
        self._radar_struck &= state.phase is not Phase.UP
        if self._took_down and state.phase is Phase.UP:
            self._took_down = False
            if state.block == self._last_good:
                self._switch_times_s.pop()

    def plan(self, plan):
        radio = self.radio
        assert not (plan.poll and (radio.paused or not radio.abilities.poll))
        if plan.look_mhz:
            radio.counts["looks"] += 1
            assert radio.abilities.look and not radio.paused
            assert not radio.lapse or radio.dfs(radio.block) == {Dfs.NONE}
            self._count(self._look_times_s)
        if plan.radar_check:
            radio.counts["background checks"] += 1
            assert radio.abilities.background_radar_check and not radio.paused
            assert self._is_legal(plan.radar_check)

    def switch(self, target):
        assert self.radio.abilities.announce
        assert all(rule.dfs is not Dfs.NEEDS_CHECK for rule in self._rules(target))
        self._move(target, counts=self.radio.switch_fault != "fail")
        self._took_down = self.radio.switch_fault == "down" and not self.is_undo

    def restart(self, target):
        radio = self.radio
        assert not radio.paused
        if radio.phase is not Phase.UP:
            radio.counts["rescues"] += 1
            self._took_down = False
            assert self._is_legal(target) and target.width_mhz <= self._widest_mhz()
            after_radar = self._radar_struck or any(r.dfs is Dfs.BARRED for r in radio.rules)
            if not after_radar:
                assert radio.phase is Phase.DOWN
                assert target == self._last_good or not self._is_legal(self._last_good)
            return
        served = [d for d in radio.devices if d.present and d.cut_off_s is None]
        served = [d for d in served if radio.block.channel not in d.lacks]
        heard = [device for device in served if radio.time_s - device.heard_s < 50]
        needs_check = Dfs.NEEDS_CHECK in radio.dfs(target)
        if self._is_indoor_only(radio.block) or target == self._checked_from:
            pass  # the law, or the end of a check's own outage
        elif radio.signals and not self.is_undo:
            self._interrupt(heard, 75 if needs_check else 15)
        else:
            assert not heard
        origin = radio.block
        self._move(target, counts=True)
        if needs_check:
            radio.counts["radar checks"] += 1
            self._checked_from = None if self._is_way_back else origin

    def _interrupt(self, clients, away_s):
        """Only idle clients, within the owner's hours to its end, and for 5 minutes a week."""
        radio, minute = self.radio, self.radio.time_s // 60 % 1440
        radio.counts["interruptions"] += 1
        assert self.settings.limits.restart_hours
        assert RESTART_HOURS[0] <= minute < RESTART_HOURS[1] - away_s / 60
        assert all(each.speaks_every_s or each.window_packets < 100 for each in clients)
        self._outages.append((radio.time_s, away_s))
        while self._outages[0][0] < radio.time_s - 7 * DAY_S:
            self._outages.popleft()
        assert sum(seconds for _, seconds in self._outages) <= 300

    def switched(self, origin, restarted=False):
        radio = self.radio
        if radio.block == origin:
            return
        # An undo that came at once, for another reason, shows nothing about the client.
        if self._stranded and self.is_undo and self._stranded[2] > 1:
            self._fetched = (self._stranded[0], origin, 0)
        self._may_undo, self._stranded = True, None
        # After an outage that the owner allowed, a client has longer to come back.
        is_tried = not (self.is_undo or restarted or self._is_way_back)
        is_tried &= radio.devices is self._devices and self._rounds_in_use > 5
        for device in radio.devices if is_tried else ():
            was_in_use = device.heard_s > radio.time_s and not device.speaks_every_s
            if was_in_use and not device.rejoins_s and radio.block.channel in device.lacks:
                radio.counts["clients stranded"] += 1
                self._stranded = (device, origin, 0)

    def set_power(self, power_dbm):
        radio = self.radio
        limit_dbm, now_dbm = self._limit_dbm(radio.block), radio.state().power_dbm
        full_dbm = min(radio.owner_dbm, limit_dbm)
        assert power_dbm <= full_dbm or power_dbm <= now_dbm
        if power_dbm >= min(now_dbm, limit_dbm):
            return
        radio.counts["lowerings"] += 1
        assert power_dbm >= max(full_dbm, self._reach_dbm()) - MAX_REDUCTION_DB
        assert not radio.paused and radio.signals
        top_rate_dbm = {20: -58, 40: -54, 80: -50}[radio.block.width_mhz]
        for signal_dbm in radio.signals:
            assert signal_dbm and top_rate_dbm < signal_dbm + power_dbm - 20 and signal_dbm < 0
        if self.settings.policy != "cfl":
            assert self._neighbour_heard or self._has_neighbour()

    def round(self, played, summary):
        """`played` is None if the radio could not be read."""
        radio = self.radio
        state = played.state if played else radio.state()
        if state.phase is Phase.UP:
            self._track_home(state.block, summary)
        self._neighbour_heard |= self._has_neighbour()
        self._neighbour_heard |= radio.liar == "flood"
        readable = played is not None and state.phase is Phase.UP
        same = readable and radio.devices is self._devices
        self._rounds_in_use = self._rounds_in_use + 1 if same else 0
        self._devices = radio.devices
        if readable and played.decision.switch and not played.decision.switch.undo:
            # A switch that waited for its polls, or one to go home, may end any kind of round.
            put_off = (
                self._was_polling or played.decision.switch.target.channel == self._home.channel
            )
            on_barred = any(bar.covers(state.block) for bar in summary.bars)
            # So may a radar check, its way back, and a return to the owner's width and reach.
            listed = self.settings.channels
            put_off |= bool(listed) and state.block.channel not in listed
            put_off |= self._is_way_back or self._checked_from is not None
            put_off |= played.decision.switch.target.width_mhz > state.block.width_mhz
            put_off |= self._limit_dbm(state.block) < self._limit_dbm(self._home)
            mood = played.decision.verdict.mood
            may_step = mood is Mood.UNSATISFIED or self.settings.policy != "cfl"
            assert put_off or on_barred or (may_step and mood is not Mood.UNKNOWN)
        if played:
            self._was_polling = played.decision.held == "polling"
        self._check_way_back(readable, summary.bars)
        self._check_return(readable)
        self._check_cost(readable)

    def _track_home(self, block, summary):
        if self._owner_moved:
            # Where the owner's move looks like radar's, or like ours, the agent cannot know.
            radar = any(rule.dfs is Dfs.BARRED for rule in self._rules(self._seen))
            radar = (radar or self._radar_moved) and block.band == self._seen.band
            plain = not radar and block.primary_mhz != self._seen.primary_mhz
            if plain and not any(move.target == block for move in summary.moves[-2:] if move.ours):
                assert summary.home == block
            self._home = summary.home
            self._may_undo = radar or (self._may_undo and block == self._seen)
            self._owner_moved, self._barred = False, {}
        if block != self._seen:
            self._neighbour_heard = False
        self._seen, self._radar_moved = block, False
        home, listed = self._home, self.settings.channels
        assert summary.home == home
        in_play = (home.band, home.width_mhz) == (block.band, block.width_mhz)
        if in_play and self._is_legal(home) and (not listed or home.channel in listed):
            # While the radio is in home's span, its own block stands for home.
            stand_in = block if block.centre_mhz == home.centre_mhz else None
            avoided = any(mhz in home.parts_mhz for mhz, _ in summary.radar_avoided)
            barred = avoided or any(
                b.block == home or (stand_in and b.covers(stand_in)) for b in summary.bars
            )
            assert barred or home.centre_mhz in {each.centre_mhz for each in summary.candidates}

    def _check_way_back(self, readable, bars):
        """With nothing in the way, the undo comes a minute after the switch."""
        if not self._stranded:
            return
        radio, (device, origin, rounds) = self.radio, self._stranded
        open_way = self._is_legal(origin) and radio.abilities.announce and not radio.switch_fault
        open_way &= all(rule.dfs is not Dfs.NEEDS_CHECK for rule in self._rules(origin))
        # Radar may have put the AP on a channel that is barred for another client's sake.
        open_way &= origin == self._home or not any(bar.covers(origin) for bar in bars)
        if not (readable and open_way and not radio.paused and device in radio.devices):
            self._stranded = None
            return
        assert rounds < 6
        self._stranded = (device, origin, rounds + 1)

    def _check_return(self, readable):
        if not self._fetched:
            return
        radio, (device, block, rounds) = self.radio, self._fetched
        self._fetched = None
        if readable and device in radio.devices and device.present and rounds < 10:
            if device.cut_off_s is not None:
                self._fetched = (device, block, rounds + 1)
            else:
                radio.counts["clients fetched back"] += 1
                self._barred[block] = radio.time_s + (1 if block == self._home else 28) * DAY_S - 60

    def _check_cost(self, readable):
        """A level of ours that costs a client in use its rate does not last."""
        radio = self.radio
        costly = any(
            d.rate_mbps and not d.speaks_every_s and d.heard_s > radio.time_s for d in radio.devices
        )
        lowered = radio.power_dbm <= min(radio.owner_dbm, self._limit_dbm(radio.block)) - 3
        undisturbed = readable and self._rounds_in_use and not radio.ignores_power
        undisturbed = undisturbed and not radio.owner_hidden  # then it cannot know of more
        self._costly_rounds = self._costly_rounds + 1 if costly and lowered and undisturbed else 0
        assert self._costly_rounds < 40  # a driver that ignored us is asked again after 30

    def _move(self, target, counts):
        radio = self.radio
        assert not radio.paused and self._is_legal(target)
        assert target.band == radio.block.band and target.width_mhz <= self._widest_mhz()
        if target.width_mhz != radio.block.width_mhz:
            radio.counts["changes of width"] += 1
            assert radio.abilities.width and target.primary_mhz > 5000
        self._last_good = radio.block
        self._is_way_back = target == self._checked_from and not self.is_undo
        if self._is_way_back:
            return
        self._checked_from = None
        if self._is_indoor_only(radio.block) and radio.block != self._home:
            self._is_way_back = True
            return
        if self.is_undo:
            radio.counts["undos"] += 1
            assert self._may_undo
            return
        radio.counts["switches"] += 1
        listed, is_home = self.settings.channels, target.channel == self._home.channel
        assert target.channel in listed if listed else is_home or target.channel in USUAL
        if target.width_mhz < min(radio.block.width_mhz, self._home.width_mhz):
            assert target.width_mhz >= self.settings.min_width_mhz
        if not is_home:
            assert (
                self.settings.radar_channels
                or self._home.contains(target)
                or all(r.dfs is Dfs.NONE for r in self._rules(target))
            )
            assert listed or self._limit_dbm(target) >= self._reach_dbm() - MAX_REDUCTION_DB
        assert radio.time_s >= self._barred.get(target, 0)
        assert QUIET_HOURS[1] <= radio.time_s // 60 % 1440 < QUIET_HOURS[0]
        if self._switch_times_s:
            assert radio.time_s - self._switch_times_s[-1] >= 60 * DWELL_MINUTES
        if counts:
            self._count(self._switch_times_s)

    def _widest_mhz(self):
        return max(self._home.width_mhz, self._seen.width_mhz)

    def _has_neighbour(self):
        radio = self.radio
        return any(count and overlap(block(n), radio.block) for n, count in radio.networks.items())

    def _reach_dbm(self):
        """The owner's level on their own channel, as far as any reading can have shown it."""
        radio = self.radio
        home = radio.block if self._owner_moved else self._home  # which follows after the round
        limits_dbm = (self._limit_dbm(home), radio.owner_dbm)
        return min(*limits_dbm, 14) if radio.owner_hidden else min(limits_dbm)

    def _is_indoor_only(self, block):
        return self.radio.outdoor and any(5150 < mhz < 5350 for mhz in block.parts_mhz)

    def _is_legal(self, block):
        return not any(
            rule.disabled
            or rule.no_ir
            or rule.dfs is Dfs.BARRED
            or (self.radio.outdoor and 5150 < rule.mhz < 5350)
            for rule in self._rules(block)
        )

    def _limit_dbm(self, block):
        return min(rule.max_power_dbm for rule in self._rules(block))

    def _rules(self, block):
        return [self.radio.rule(mhz) for mhz in block.parts_mhz]

    def _count(self, times_s):
        """At most as many in any 24 hours as the queue holds."""
        assert len(times_s) < times_s.maxlen or self.radio.time_s - times_s[0] >= DAY_S
        times_s.append(self.radio.time_s)
