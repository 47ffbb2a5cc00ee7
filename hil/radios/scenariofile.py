"""Reads a scenario file, and finds all that is wrong with it before a guest boots."""

import difflib
import re
from dataclasses import replace
from pathlib import Path

from apagent.config import read_config
from apagent.config.yamlfile import read_yaml
from apagent.config.yamlnode import Node
from apagent.errors import UserError
from apagent.textfile import printable
from hil.radios import emitters, values
from hil.radios.scenario import RADAR_MHZ, ApPlan, ClientTraits, Emitter, Point, Scenario, Step
from hil.radios.stepfile import StepReader

VERSION = 1
MAX_RADIOS = 24
SHIPPED = Path(__file__).with_name("scenarios")

_KEYS = ("version", "about", "country", "config", "survey", "neighbours", "files", "aps", "steps")
_AP_KEYS = (
    *("at", "channel", "width", "networks", "power_dbm", "clients", "load", "uplink"),
    *("outdoor", "ieee80211h", "chanlist", "router", "agent", "config"),
)
_CLIENT_KEYS = (
    *("at", "cannot_use", "ignores_announcements"),
    *("rejoin_seconds", "sleep_seconds", "disconnects"),
)
_LONGEST_ABSENCE_S = 3600
_SET_BY_THE_BENCH = ("hostapd_dir", "state_dir", "runtime_dir", "log", "ntp")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,23}")


def shipped() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def load_scenario(name_or_path: str | Path) -> Scenario:
    """A file, or else the shipped scenario of that name."""
    path = Path(name_or_path)
    name = str(name_or_path).lower().replace("_", "-").removesuffix(".yaml")
    if not path.is_file() and name in shipped():
        path = SHIPPED / f"{name}.yaml"
    elif not path.exists() and len(path.parts) == 1:
        nearest = difflib.get_close_matches(name[:80], shipped(), n=1)
        raise UserError(
            f"{printable(str(path), 80)}: no such file or shipped scenario. "
            + (f"Did you mean {nearest[0]}?" if nearest else f"Shipped: {', '.join(shipped())}.")
        )
    return _scenario(read_yaml(path), path)


def _scenario(root: Node, path: Path) -> Scenario:
    for key, node in root.entries().items():  # first, or a later version's keys get the blame
        if key.lower() == "version" and node.value is not None and node.integer(1) > VERSION:
            raise node.error(f"this apagent reads version {VERSION} only. Upgrade apagent.")
    keys = root.fields(_KEYS, required=("aps", "steps"), hints={"agent": "Did you mean 'config'?"})
    country = keys["country"].text().upper() if "country" in keys else "DE"
    if not re.fullmatch("[A-Z]{2}", country):
        raise keys["country"].expected("a country's two letters, such as US")
    aps, configs = _aps(keys["aps"], _config(keys.get("config")))
    steps = StepReader(aps, configs).steps(keys["steps"])
    if configs and next((step.verb for step in steps if step.kind == "agent"), "") != "start":
        steered = tuple(ap.name for ap in aps if ap.router in configs)
        steps = (Step("agent", keys["steps"].line, steered, "start"), *steps)
    files = keys["files"].items(split=False) if "files" in keys else []
    scenario = Scenario(
        name=re.sub(r"[^\w-]+", "-", path.stem, flags=re.ASCII).strip("-")[:40] or "scenario",
        about=_label(keys["about"]) if "about" in keys else "",
        country=country,
        aps=aps,
        configs=configs,
        neighbours=_neighbours(keys["neighbours"], path) if "neighbours" in keys else (),
        steps=steps,
        files=tuple(str(_file(node, path)) for node in files),
        survey=_survey(keys["survey"], configs) if "survey" in keys else None,
    )
    if scenario.radios > MAX_RADIOS:
        raise keys["aps"].error(f"more than the limit of {MAX_RADIOS} APs and clients together")
    return scenario


def _aps(
    node: Node, common: dict[str, object]
) -> tuple[tuple[ApPlan, ...], dict[str, dict[str, object]]]:
    aps: dict[str, ApPlan] = {}
    configs = {}
    for name, entry in node.entries().items():
        if name.lower() in aps:
            raise entry.error("another AP has this name. Rename one of them.")
        keys = entry.fields(_AP_KEYS)
        ap = _ap(_name(replace(entry, value=name)), keys, len(aps))
        if all(other.router != ap.router for other in aps.values()):
            if "agent" not in keys or keys["agent"].boolean():
                configs[ap.router] = common | _config(keys.get("config"))
        elif misplaced := keys.get("agent") or keys.get("config"):
            raise misplaced.error(f"a router has one agent. Put this on {ap.router}'s first AP.")
        aps[name.lower()] = ap
    if not aps:
        raise node.expected("at least one AP")
    return tuple(aps.values()), configs


def _ap(name: str, keys: dict[str, Node], number: int) -> ApPlan:
    at = values.point(keys["at"]) if "at" in keys else (8.0 * number, 0.0)
    mhz = values.mhz(keys["channel"]) if "channel" in keys else 2412
    block = values.block(mhz, keys.get("width"))
    assert block is not None  # every channel can be 20 MHz wide
    clients = _clients(keys.get("clients"), at)
    ap = ApPlan(
        name=name,
        router=_name(keys["router"]).lower() if "router" in keys else name.lower(),
        at=at,
        block=block,
        networks=keys["networks"].integer(1, 4) if "networks" in keys else 1,
        clients=tuple(place for place, _ in clients),
        load=keys["load"].share() if "load" in keys else 0.0,
        uplink=keys["uplink"].share() if "uplink" in keys else 0.0,
        power_dbm=keys["power_dbm"].integer(0, 30) if "power_dbm" in keys else None,
        outdoor="outdoor" in keys and keys["outdoor"].boolean(),
        client_traits=tuple(traits for _, traits in clients),
        ieee80211h="ieee80211h" in keys and keys["ieee80211h"].boolean(),
        chanlist=values.channel_list(keys["chanlist"]) if "chanlist" in keys else (),
    )
    if "ieee80211h" in keys and not ap.ieee80211h and block.primary_mhz in RADAR_MHZ:
        raise keys["ieee80211h"].error(f"hostapd cannot start on {block} without it")
    if any(block.channel in traits.cannot_use for traits in ap.client_traits):
        raise keys["clients"].error(f"a client cannot use {block.channel}, where its AP starts")
    if traffic := keys.get("uplink") or keys.get("load"):
        if ap.load + ap.uplink > 1:
            raise traffic.error("load and uplink together exceed all the airtime")
        if (ap.load or ap.uplink) and all(traits.sleep_s for traits in ap.client_traits):
            raise traffic.error("traffic needs a client that is awake. Add one to 'clients'.")
    return ap


def _clients(node: Node | None, ap_at: Point) -> list[tuple[Point, ClientTraits]]:
    near = (ap_at[0], ap_at[1] + 2)
    if node is None or isinstance(node.value, str):
        count = node.integer(0, MAX_RADIOS) if node else 1
        return [(near, ClientTraits())] * count
    entries = node.items(split=False)
    if any(isinstance(entry.value, str) for entry in entries):
        raise node.error("expected a count, or a list of places such as [[0, 2], [5, 5]]")
    return [_client(entry, near) for entry in entries]


def _client(node: Node, near: Point) -> tuple[Point, ClientTraits]:
    traits = ClientTraits()
    if isinstance(node.value, tuple):
        return values.point(node), traits
    keys = node.fields(_CLIENT_KEYS)
    if channels := keys.get("cannot_use"):
        traits = replace(traits, cannot_use=values.channels(channels))
    if ignores := keys.get("ignores_announcements"):
        traits = replace(traits, ignores_announcements=ignores.boolean())
    if rejoin := keys.get("rejoin_seconds"):
        traits = replace(traits, rejoin_s=rejoin.number(0, _LONGEST_ABSENCE_S))
    if sleep := keys.get("sleep_seconds"):
        traits = replace(traits, sleep_s=sleep.number(2, _LONGEST_ABSENCE_S))
    if disconnects := keys.get("disconnects"):
        traits = replace(traits, disconnects=values.numbers(disconnects))
    return values.point(keys["at"]) if "at" in keys else near, traits


def _survey(node: Node, configs: dict[str, dict[str, object]]) -> str:
    if any(str(config.get("backend")).lower() == "nl80211" for config in configs.values()):
        raise node.error("these counters reach an agent only through iw. Remove 'backend'.")
    return node.choice(("mt76", "ath10k"))


def _name(node: Node) -> str:
    if not _NAME.fullmatch(node.text()):
        raise node.expected("a name of up to 24 letters, digits, '-' and '_'")
    return node.text()


def _label(node: Node) -> str:
    """It is only printed, so letters of a legacy code page may be lost."""
    return printable(node.value.strip() if isinstance(node.value, str) else node.text())


def _config(node: Node | None) -> dict[str, object]:
    if node is None:
        return {}
    read_config(node, "/")
    config = {}
    for typed, value in node.entries().items():
        key = re.sub(r"[-\s]+", "_", typed.strip().lower())
        if key in _SET_BY_THE_BENCH:
            raise value.error("the bench sets this itself. Remove it.")
        config[key] = values.plain(value)
    return config


def _file(node: Node, scenario_path: Path) -> Path:
    path = scenario_path.parent / Path(node.text()).expanduser()
    if not path.is_file():
        raise node.error(f"there is no file {printable(str(path), 200)}")
    return path.resolve()


def _neighbours(node: Node, scenario_path: Path) -> tuple[Emitter, ...]:
    from hil.recordings.neighbours import neighbours_in

    return emitters.recorded(neighbours_in(_file(node, scenario_path)))
