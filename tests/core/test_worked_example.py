"""The figures of the worked example in docs/policies.md are those of the code."""

import re
from math import expm1
from pathlib import Path

from apagent.core.policy import cost, parameters
from apagent.core.policy.neighbour_table import NeighbourTable
from apagent.core.readings import Network
from tests.core.fakes import FakeRadio, Rig, block

PAGE = (Path(__file__).parents[2] / "docs" / "policies.md").read_text()
ROWS = re.findall(r"^\| (\d+) \| (\d) at (-\d+) dBm, (\d+)% each \| (.*) \|$", PAGE, re.MULTILINE)
CLIENT_DBM, OWN_LOAD = -60, 0.05


def example_table():
    table = NeighbourTable()
    for channel, count, signal_dbm, percent, _ in ROWS:
        where = block(int(channel))
        names = [f"02:00:{int(channel):02x}:{n:02x}:00:00" for n in range(int(count))]
        table.hear(
            where,
            [Network(name, where.primary_mhz, int(signal_dbm)) for name in names],
            where,
            False,
        )
        for neighbour, _ in table.sharing(where):
            neighbour.load = int(percent) / 100
    return table


def test_the_costs_and_the_gain():
    assert len(ROWS) == 3
    totals = {}
    for channel, *_, figures in ROWS:
        usual = cost.usual(example_table(), block(int(channel)), CLIENT_DBM, 0, OWN_LOAD)
        totals[channel] = total = usual.suffered + usual.inflicted
        shown = f"{usual.airtime:.0%} | {usual.suffered:.2f} | {usual.inflicted:.2f} | {total:.2f}"
        assert figures == shown
    price = parameters.LEAST_GAIN + parameters.MARGIN * totals["1"]
    assert f"the price is {price:.2f}" in PAGE
    assert f"gains {totals['1'] - totals['11']:.2f}" in PAGE
    assert f"gain {expm1(totals['1'] - totals['11']):.0%} in speed" in PAGE


def test_the_agent_makes_that_choice(mocker):
    radio = FakeRadio(air={1: 0.2, 11: 0.05}, signals=[CLIENT_DBM])
    radio.own, table = OWN_LOAD, example_table()

    def networks(mhz):
        return tuple(
            Network(each.bssid, mhz, each.signal_dbm)
            for each in table.neighbours.values()
            if each.block.primary_mhz == mhz
        )

    mocker.patch.object(radio, "_networks", networks)
    Rig(radio).run(1000)
    assert radio.sent("switch") == [11]


def test_the_page_names_no_parameter_that_is_gone():
    named = set(re.findall(r"`([A-Z][A-Z_]+)`", PAGE))
    assert named and named <= set(vars(parameters))
