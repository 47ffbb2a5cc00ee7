"""Runs the scenarios that the host left in the scratch folder, and writes their results."""

import json
import os
import pickle
import signal
import time
from pathlib import Path

from apagent.core.spectrum import channel_number
from hil.radios.inside import forkserver
from hil.radios.inside.accesspoint import AccessPoint
from hil.radios.inside.client import Client
from hil.radios.inside.emulator import hold_timestamps
from hil.radios.inside.processes import Failure, call
from hil.radios.inside.site import Site
from hil.radios.inside.steps import end_agents, play
from hil.radios.scenario import ClientTraits

_PRIORITY = -10  # a client that misses its beacons for want of CPU would disconnect


def main() -> None:
    scenarios, setup = pickle.loads(Path("job.pickle").read_bytes())
    hold_timestamps()
    if setup.fork_agents:
        forkserver.start_server()
    os.setpriority(os.PRIO_PROCESS, 0, _PRIORITY)
    booted_utc_s = time.time() - time.monotonic()
    for number, scenario in enumerate(scenarios):
        if number:
            print(f"\n{scenario.name}")
            _renew_radios(scenario.radios)
            time.clock_settime(time.CLOCK_REALTIME, booted_utc_s + time.monotonic())
        logs = Path(scenario.name).resolve()
        site = Site(scenario, setup, logs)
        try:
            result = _run(site)
        finally:
            site.close()
        (logs / "result.json").write_text(json.dumps(result, indent=2))


def _renew_radios(count: int) -> None:
    call("/bench/busybox", "rmmod", "mac80211_hwsim")
    call("/bench/busybox", "insmod", "/bench/mac80211_hwsim.ko", f"radios={count}")


def _run(site: Site) -> dict[str, object]:
    failures, aps, finished = [], None, False
    try:
        site.open()
        play(site, site.scenario.steps)
        finished = True
        for client in site.clients:
            client.stay_awake()
        cut_off = site.cut_off(client for client in site.clients if not client.excused)
        failures += [f"no traffic flows between {client.name} and its AP" for client in cut_off]
        aps = {name: _describe(site, ap) for name, ap in site.aps.items()}
        if running := [agent for agent in site.agents.values() if agent.process]:
            site.say("-- the end: stopping the agents")
            end_agents(site, running, signal.SIGTERM)
            failures += [f"{n} is left with a monitor" for n, ap in site.aps.items() if ap.monitors]
    except Failure as failure:
        failures.append(str(failure))
    failures += filter(None, (_wrong_disconnects(client, finished) for client in site.clients))
    for failure_text in failures:
        site.say(f"FAILED: {failure_text}")
    return {
        "passed": not failures,
        "client_disconnects": sum(client.disconnects for client in site.clients),
        "aps": aps or {name: _describe(site, ap) for name, ap in site.aps.items()},
        "failures": failures,
        "seconds": round(time.monotonic() - site.started_s, 1),
    }


def _wrong_disconnects(client: Client, finished: bool) -> str | None:
    count, expected = client.disconnects, client.traits.disconnects
    if count in expected or not (count or finished):
        return None
    if expected == ClientTraits().disconnects:
        return f"{client.name} was disconnected"
    return f"{client.name}: disconnects is {count}, not {expected}"


def _describe(site: Site, ap: AccessPoint) -> dict[str, object]:
    seen = ap.seen if ap.seen and ap.seen.mhz else None
    agent = site.agents.get(ap.plan.router)
    return {
        "channel": seen and channel_number(seen.mhz or 0),
        "width_mhz": seen and seen.width_mhz,
        "power_dbm": seen and seen.power_dbm,
        "switches": ap.switches,
        "looks": ap.looks,
        "descriptors": agent.descriptors if agent else [],
    }


if __name__ == "__main__":
    main()
