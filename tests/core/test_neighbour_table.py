import pytest

from apagent.core.policy import cost
from apagent.core.policy.neighbour_table import NeighbourTable
from apagent.core.policy.outlook import Outlook
from apagent.core.policy.protocol import Link
from apagent.core.readings import Network
from tests.core.fakes import block


def networks(*names, mhz=2412, signal_dbm=-60):
    return [Network(f"02:00:00:{name:06x}:00", mhz, signal_dbm) for name in names]


def usual_airtime(table, channel):
    return cost.usual(table, block(channel), -60, 0, 0).airtime


def test_invented_networks_cost_bounded_memory():
    table = NeighbourTable()
    for n in range(200):
        table.hear(block(1), networks(*range(40 * n, 40 * n + 40)), block(1), False)
    assert len(table.neighbours) == 96


def test_a_neighbour_takes_its_load_along():
    table = NeighbourTable()
    table.hear(block(1), networks(1, 2), block(1), False)
    table.read(block(1), 0.5, 10**6)
    before = usual_airtime(table, 1)
    table.hear(block(6), networks(2, mhz=2437), block(1), False)
    assert before == pytest.approx(0.5, abs=0.01)
    assert (
        0.15 < usual_airtime(table, 6) == pytest.approx(before - usual_airtime(table, 1), abs=1e-4)
    )


def test_a_missed_beacon_changes_little_and_many_show_that_a_neighbour_has_gone():
    table = NeighbourTable()
    table.hear(block(1), networks(1) + networks(2, signal_dbm=-88), block(1), False)
    loud, faint = table.neighbours.values()
    table.hear(block(1), [], block(1), False)
    assert loud.presence > 0.9
    for _ in range(6):
        table.hear(block(1), [], block(1), False)
    assert loud.presence < 0.05 < 0.7 < faint.presence


def test_a_wide_neighbour_heard_late_explains_the_airtime_on_its_other_parts():
    table = NeighbourTable()
    table.hear(block(44), [], block(149), False)
    table.read(block(44), 0.3, 500)
    table.channel(block(44)).read_s = 0
    wide = Network("02:00:00:aa:00:00", 5180, -60, width_mhz=80, centre_mhz=5210)
    table.hear(block(36), [wide], block(149), False)
    assert table.channel(block(44)).unexplained.load < 0.1
    assert usual_airtime(table, 44) < 0.3


def test_without_scans_those_who_left_us_are_taken_to_be_elsewhere():
    table = NeighbourTable()
    table.hear(block(1), networks(1), block(1), False)
    for _ in range(8):
        table.hear(block(1), [], block(1), False)
    here, elsewhere = (cost.usual(table, block(n), -60, 0, 0, 0.5).suffered for n in (1, 6))
    assert here < 0.01 < 0.05 < elsewhere


def test_sparing_a_crowd_of_faint_neighbours_never_outweighs_a_jam():
    table = NeighbourTable()
    table.hear(block(6), networks(*range(20), mhz=2437, signal_dbm=-85), block(1), False)
    assert 1 < cost.usual(table, block(6), -60, 0, 0.3).inflicted < 2 < cost.airtime_cost(0.9)


def test_a_neighbour_that_no_longer_hears_us_costs_our_clients_more():
    table = NeighbourTable()
    table.hear(block(1), networks(1, signal_dbm=-78), block(1), False)
    full, lowered = (cost.usual(table, block(1), -46, gain_db, 0).suffered for gain_db in (0, -6))
    assert lowered > 1.4 * full


def test_a_channels_lower_limit_does_not_hide_us_from_the_neighbours_there():
    outlook = Outlook(10)
    outlook.link = Link(client_dbm=-30)  # at the top rate either way
    outlook.history.own_load = 0.2
    outlook.table.hear(block(149), networks(1, mhz=5745, signal_dbm=-76), block(36), False)
    unlimited = outlook.cost_of(block(149))
    outlook.allow({block(149): 10}, 0)
    assert outlook.cost_of(block(149)) == unlimited > 0
