"""The section of `benchmarks.policies` on radar channels."""

from dataclasses import replace

from apagent.core.settings import Limits, Settings, span_text
from apagent.core.spectrum import Band
from benchmarks.policies_bench import Bench, Target, heading, site_in, table
from benchmarks.policies_speed import ACS, gain_target, show
from hil.air import figures
from hil.air.airtime import Scenario
from hil.air.lifelike import LIFELIKE

_RESTART_HOURS = (3 * 60, 5 * 60)
_STILL = "all on 36"
# The others allow 10 dB less than channel 36, and hostapd does not count that against them.
_STRONG_CHANNELS = (36, 52, 100, 116)


def radar(bench: Bench) -> None:
    hours, seeds = bench.owner_hours, bench.radar_seeds
    heading(
        "Radar channels",
        f"Europe at 80 MHz, with `radar_channels` and restart hours of {span_text(_RESTART_HOURS)}"
        f". All APs start on 36, and no radar comes. {hours:g} h, {seeds} seeds. `{ACS}` may take "
        "any block, and its check at boot is not counted.",
    )
    settings = Settings(radar_channels=True, limits=Limits(restart_hours=(_RESTART_HOURS,)))
    strong = replace(settings, policy=ACS, channels=_STRONG_CHANNELS)
    strong_acs = f"{ACS} on {', '.join(map(str, _STRONG_CHANNELS))}"
    of_sites = {}
    for name in bench.radar_sites:
        site = site_in(bench.folder, name)
        site = replace(site, installed_mhz=(None,) * len(site))
        ours = Scenario(site, settings, hours, Band.GHZ_5, 80, air=LIFELIKE, region="eu")
        scenarios = {
            "guided": ours,
            _STILL: ours.with_policy("installed"),
            ACS: ours.with_policy(ACS),
            strong_acs: replace(ours, settings=strong),
        }
        of_sites[name] = bench.trials(scenarios, seeds)
    show(bench, of_sites, _STILL, hours)

    targets = []
    for name, of in of_sites.items():
        print(f"{name}: {figures.OUTAGE_TITLE}\n")
        table(*figures.outage_table(of))
        print(f"{name}: APs at the end, over all seeds:\n")
        table(*figures.span_table(of))
        outages = [trial.outages for trial in of["guided"] if trial.outages]
        longest_s = max(each.total_s.max() for each in outages)
        outside_s = sum(each.outside_with_clients_s.sum() for each in outages)
        targets += [
            gain_target(bench, name, of, _STILL, "at least", 30),
            *(
                replace(gain_target(bench, name, of, rival, "over"), aim=True)
                for rival in (ACS, strong_acs)
            ),
            Target(name, "outage of the worst AP, s", longest_s, "at most", 300),
            Target(
                name, "outage outside those hours with a client at home, s", outside_s, "at most", 0
            ),
        ]
    bench.check(targets)
