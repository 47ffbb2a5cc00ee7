"""What the regulatory domain says and a wiphy's channel list does not: indoors only, and radar.

A wiphy may have a domain of its own. If it manages that itself, the system's does not apply to it.
Otherwise both do.
"""

import re
from dataclasses import dataclass, replace

from apagent.core.readings import ChannelRule
from apagent.radio.driver import Phy
from apagent.radio.iw_text import clean_lines

_NO_COUNTRY = ("00", "99", "na", "ZZ")  # the kernel's world domain, and drivers' words for theirs
_HEADING = re.compile(r"global|phy#([0-9]{1,9})")
_COUNTRY = re.compile(r"country (\w\w):")
_RANGE = re.compile(r"\(([0-9]{1,6})[.0-9]* - ([0-9]{1,6})[.0-9]* @")


@dataclass(frozen=True, slots=True)
class FrequencyRange:
    start_mhz: int
    end_mhz: int
    no_outdoor: bool


@dataclass(frozen=True, slots=True)
class Domain:
    country: str
    etsi: bool
    ranges: tuple[FrequencyRange, ...]
    self_managed: bool = False
    has_radar_rules: bool = True  # without a DFS region the kernel starts no radar check


def with_domains(phy: Phy, system: Domain | None, own: Domain | None) -> Phy:
    domains = [domain for domain in (own, system) if domain]
    if not domains:
        return phy
    if domains[0].self_managed:
        del domains[1:]
    rules = tuple(replace(rule, no_outdoor=_no_outdoor(rule, domains)) for rule in phy.rules)
    ruling = domains[-1]
    return replace(
        phy,
        rules=rules,
        radar_checks_lapse=not domains[0].etsi,
        country="00" if ruling.country in _NO_COUNTRY else ruling.country or None,
        detects_radar=phy.detects_radar if ruling.has_radar_rules else False,
    )


def _no_outdoor(rule: ChannelRule, domains: list[Domain]) -> bool | None:
    if rule.no_outdoor or rule.disabled:
        return rule.no_outdoor
    flags = [
        span.no_outdoor
        for domain in domains
        for span in domain.ranges
        if span.start_mhz < rule.mhz + 10 and rule.mhz - 10 < span.end_mhz
        if span.no_outdoor or domain.country not in _NO_COUNTRY
    ]
    return any(flags) if flags else None


def parse_domains(text: str) -> dict[int | None, Domain]:
    """`iw reg get`, by wiphy. The system's domain is under None."""
    domains: dict[int | None, Domain] = {}
    wiphy, self_managed = None, False
    for line in clean_lines(text):
        if heading := _HEADING.match(line):
            wiphy, self_managed = int(heading[1]) if heading[1] else None, "self-managed" in line
        elif country := _COUNTRY.match(line):
            etsi, has_radar_rules = "DFS-ETSI" in line, "DFS-UNSET" not in line
            domains[wiphy] = Domain(country[1], etsi, (), self_managed, has_radar_rules)
        elif (edges := _RANGE.match(line)) and wiphy in domains:
            span = FrequencyRange(int(edges[1]), int(edges[2]), "NO-OUTDOOR" in line)
            domains[wiphy] = replace(domains[wiphy], ranges=(*domains[wiphy].ranges, span))
    return domains
