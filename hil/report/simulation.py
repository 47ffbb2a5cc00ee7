"""The report of `simulate`, `compare` and `demo`."""

import numpy as np

from hil.air.air import CARRIER_SENSE_DBM
from hil.air.airtime import Scenario
from hil.air.results import Assignment, Trial, mean
from hil.air.site import FULL_POWER_DBM, Ints
from hil.air.spacing import separations
from hil.air.study import Study
from hil.report import plots
from hil.report.page import Page

_MOST_LINES = 20_000
_MOST_LISTED_APS = 2000


def study_page(study: Study) -> Page:
    site, trials = study.scenario.site, study.trials[study.policy]
    first, airtime = trials[0], study.model == "airtime"
    assert first.history is not None
    unit = "hours" if airtime else "rounds"
    used = {*first.start.channels, *first.end.channels, *np.unique(first.history.channels).tolist()}
    colours = plots.channel_colours(used)

    page = Page(f"apagent: {study.policy} on {site.title}")
    page.text(" ".join([study.description(), *site.notes]))
    page.figure(
        plots.site_maps(site, _panels(study, first), colours),
        f"Seed {first.seed}. Colour is the channel and size is the power. "
        + {
            "airtime": "A line joins two APs if one has to wait for the other.",
            "spacing": "A line joins two APs whose channels are too close.",
        }.get(study.model, ""),
    )
    page.heading("Results")
    for title, (headings, rows) in (("", study.before_and_after()), *study.tables()):
        if title:
            page.text(title)
        page.table([heading.replace("\n", " ") for heading in headings], rows)
    page.text(f"{study.legend()} {study.verdict()}")

    histories = {name: each[0].history for name, each in study.trials.items() if each[0].history}
    if airtime:
        page.heading("Speed over time")
        page.figure(
            plots.speed(histories, unit), f"Seed {first.seed}. By the model, at mean loads."
        )

    page.heading("Interference over time")
    cost = "foreign airtime at mean loads" if airtime else "share unsatisfied"
    page.figure(plots.interference(histories, unit, cost), f"Seed {first.seed}.")

    page.heading("Each AP's channel over time")
    page.figure(
        plots.timeline(site, first.history, unit, colours),
        f"Seed {first.seed}, sampled at {len(first.history.times)} moments. White is off the air.",
    )

    page.heading("Rounds to settle")
    settled = [trial.rounds for trial in trials if trial.rounds is not None]
    last_switches = np.concatenate([trial.last_switch_by_ap[trial.managed] for trial in trials])
    caption = "All trials." if settled else "All trials. No round had every AP satisfied at once."
    if len(last_switches):
        page.figure(plots.settling(settled, len(trials), last_switches), caption)
    else:
        page.text("No AP ran the policy.")

    page.heading("Final assignment")
    if len(site) > _MOST_LISTED_APS:
        page.text(f"The first {_MOST_LISTED_APS:,} APs. `simulate --csv` writes them all.")
    listed = study.assignment_rows()[:_MOST_LISTED_APS]
    page.table(("AP", "channel", "power (dBm)", "switches"), listed)
    return page


def _panels(study: Study, trial: Trial) -> list[tuple[str, Assignment, Ints]]:
    figures = [f"{score:.0%} unsatisfied" for score in (trial.start_score, trial.score)]
    if trial.expected:
        speeds = (trial.expected.start, trial.expected.end)
        figures = [f"{mean(each):.0f} Mbit/s expected" for each in speeds]
    return [
        (f"Before: {figures[0]}", trial.start, _conflicts(study, trial.start)),
        (f"After: {figures[1]}", trial.end, _conflicts(study, trial.end)),
    ]


def _conflicts(study: Study, assignment: Assignment) -> Ints:
    """The pairs of APs to join on the map: an even sample, if there are too many to draw."""
    scenario, numbers = study.scenario, np.array(assignment.channels)
    pairs = np.zeros((0, 2), dtype=np.intp)
    if isinstance(scenario, Scenario):
        pairs = _waiting(scenario, assignment)
    elif scenario.model == "spacing":
        first, second, least = separations(scenario.site)
        pairs = np.column_stack([first, second])[np.abs(numbers[first] - numbers[second]) < least]
    return pairs[:: len(pairs) // _MOST_LINES + 1]


def _waiting(scenario: Scenario, assignment: Assignment) -> Ints:
    channels = scenario.make_channels()
    hearing = scenario.site.hearing_on(scenario.band)
    block_of = {
        (channels.blocks[at].channel, channels.blocks[at].width_mhz): at
        for at in (*reversed(range(len(channels.blocks))), *channels.choices)
    }
    widths_mhz = assignment.widths_mhz or [scenario.width_mhz] * len(assignment.channels)
    blocks = np.array([block_of[key] for key in zip(assignment.channels, widths_mhz, strict=True)])
    gain_db = np.array(assignment.powers_dbm)[hearing.sender] - FULL_POWER_DBM
    shared = channels.overlap[blocks[hearing.receiver], blocks[hearing.sender]]
    waits = (hearing.dbm + gain_db >= CARRIER_SENSE_DBM) & (shared > 0)
    pairs: Ints = np.sort(np.column_stack([hearing.receiver, hearing.sender])[waits], axis=1)
    return np.unique(pairs, axis=0)
