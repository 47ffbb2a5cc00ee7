"""Carries out a scenario's steps."""

import os
import random
import signal
import time
from collections.abc import Iterable

from apagent.core.spectrum import channel_number
from hil.radios.inside import conditions
from hil.radios.inside.agent import Agent
from hil.radios.inside.processes import Failure, last_lines, spawn
from hil.radios.inside.site import Site
from hil.radios.scenario import Step

_AGENT_SIGNALS = {"stop": signal.SIGTERM, "kill": signal.SIGKILL, "reload": signal.SIGHUP}
_REFUSED = 2  # the exit status of a second daemon
_DAY_S = 86_400


class StepFailure(Failure):
    """One that names its line."""


def play(site: Site, steps: Iterable[Step]) -> None:
    for step in steps:
        site.say(f"-- {_describe(step)}")
        if step.kind not in ("until", "hold"):
            for agent in site.agents.values():
                agent.logged.clear()
        try:
            _PLAYERS[step.kind](site, step)
        except StepFailure:
            raise
        except Failure as failure:
            raise StepFailure(f"line {step.line}: {failure}") from failure


def end_agents(site: Site, agents: list[Agent], how: signal.Signals) -> None:
    for agent in agents:
        agent.send(how)
    site.wait(lambda: not any(agent.process for agent in agents), "the agents to end")
    site.watch()


def _describe(step: Step) -> str:
    parts = [step.kind, step.verb.split("\n")[0], *step.arguments]
    parts.append(", ".join(f"{key} {str(value).lower()}" for key, value in step.conditions.items()))
    if step.kind == "jam":
        channels = ", ".join(str(channel_number(e.mhz)) for e in step.emitters) or "off"
        return f"jam {channels}" + (f" ({', '.join(step.aps)})" if step.local else "")
    if step.kind == "clock":
        return f"clock {step.minute // 60:02}:{step.minute % 60:02}"
    parts.append(f"to {list(step.to)}" if step.kind == "move" else "")
    parts.append(f"on {step.block}" if step.block else "")
    parts.append(f"for {step.rounds} rounds" if step.rounds else "")
    parts.append(f"for {step.seconds:g} s" if step.seconds else "")
    return f"{' '.join(filter(None, parts))} ({', '.join(step.aps)})"


def _jam(site: Site, step: Step) -> None:
    for name in step.aps if step.local else site.aps:
        site.medium.emit(f"jam {name}", step.emitters if step.local else (), site.aps[name].antenna)
    if not step.local:
        site.medium.emit("jam", step.emitters)


def _radar(site: Site, step: Step) -> None:
    site.aps[step.aps[0]].simulate_radar()


def _clock(site: Site, step: Step) -> None:
    """Forwards to that time of day. The guest's local time is UTC."""
    now_s = time.time()
    time.clock_settime(time.CLOCK_REALTIME, now_s + (60 * step.minute - now_s) % _DAY_S)


def _move(site: Site, step: Step) -> None:
    site.aps[step.aps[0]].clients[step.client].antenna.at = step.to


def _agent(site: Site, step: Step) -> None:
    agents = list(dict.fromkeys(site.agent_of(site.aps[name]) for name in step.aps))
    if step.verb in ("stop", "kill"):
        end_agents(site, agents, _AGENT_SIGNALS[step.verb])
        return
    for agent in agents:
        if step.verb == "start":
            agent.start(step.arguments)
        elif step.verb == "reload":
            agent.send(signal.SIGHUP)
        else:
            _duplicate(site, agent)
    site.wait(lambda: all(agent.ready for agent in agents), "the agents to start")


def _duplicate(site: Site, agent: Agent) -> None:
    log = agent.log.with_suffix(".second.log")
    second = agent.launch((), log)
    try:
        site.wait(lambda: second.poll() is not None, "the second daemon to be refused")
    finally:
        second.send_signal(signal.SIGKILL)
    site.say(f"the second daemon says: {last_lines(log, 1)}")
    if second.poll() != _REFUSED:
        raise Failure(f"the second daemon ended with status {second.poll()}")


def _hostapd(site: Site, step: Step) -> None:
    aps = [site.aps[name] for name in step.aps]
    for ap in aps:
        if step.verb == "start":
            ap.start(site.scenario.country, site.setup.hostapd_user, step.block)
        elif step.verb in ("freeze", "thaw"):
            ap.send(signal.SIGSTOP if step.verb == "freeze" else signal.SIGCONT)
        else:
            ap.end(signal.SIGKILL if step.verb == "kill" else signal.SIGTERM)
    if step.verb == "start":
        site.wait_until_up(aps)


def _interface(site: Site, step: Step) -> None:
    for ap in (site.aps[name] for name in step.aps):
        if step.verb == "remove":
            ap.remove_interface()
        else:
            ap.add_interface()


def _shell(site: Site, step: Step) -> None:
    """Once, with the variables of the step's first AP."""
    ap, log = site.aps[step.aps[0]], site.logs / "shell.log"
    variables: dict[str, object] = {
        "IFACE": ap.interface,
        "PHY": f"phy{ap.antenna.wiphy}",
        "HOSTAPD_DIR": ap.control.parent,
    }
    if agent := site.agents.get(ap.plan.router):
        variables["CONFIG"] = agent.config
        variables["AGENT_PID"] = agent.process.pid if agent.process else ""
        variables |= {f"{name.upper()}_DIR": agent.folder / name for name in ("state", "runtime")}
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    shell = spawn(["sh", "-ec", step.verb], log, environment)
    site.wait(lambda: shell.poll() is not None, "the command to end")
    if shell.returncode:
        raise Failure(f"the command ended with status {shell.returncode}: {last_lines(log)}")


def _random(site: Site, step: Step) -> None:
    ends_s = time.monotonic() + step.seconds
    while time.monotonic() < ends_s:
        for _ in range(random.randrange(10)):  # so that it strikes at any point of a round
            site.watch()
        play(site, random.choice(step.episodes))


_PLAYERS = {
    "until": conditions.until,
    "hold": conditions.hold,
    "jam": _jam,
    "radar": _radar,
    "clock": _clock,
    "move": _move,
    "agent": _agent,
    "hostapd": _hostapd,
    "interface": _interface,
    "shell": _shell,
    "random": _random,
}
