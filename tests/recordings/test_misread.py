"""Files in layouts that were once misread, each through the commands that a user would run."""

import math

import pytest

from apagent.core.spectrum import Block, overlap
from apagent.radio.driver import Role
from apagent.radio.iw_text import parse_interfaces
from hil.air.sitefile import load_site
from hil.recordings.neighbours import neighbours_in


class Commands:
    """What the bench's commands make of one file."""

    def __init__(self, bench, path, trace):
        self.bench, self.path, self.trace = bench, path, trace

    def inspected(self, part, *keys):
        document = self.bench.json("inspect", self.path)
        return [tuple(each[key] for key in keys) for each in document[part]]

    def kept(self, part, *keys):
        """The same, once it is seen that an imported trace holds it too."""
        self.bench.text("import", self.path, "-o", self.trace, "--keep-names")
        inspected = self.inspected(part, *keys)
        assert Commands(self.bench, self.trace, None).inspected(part, *keys) == inspected
        return inspected

    def site(self, note):
        assert note in self.bench.text("simulate", self.path, "--hours", 0.01, "--trials", 1)
        return load_site(self.path)


def stations_mlo_links(file):
    assert file.kept("stations", "signal_dbm") == [(-70,)]


def stations_impossible_signal(file):
    assert file.kept("stations", "signal_dbm") == [(None,)]


def dev_mlo_uplink(file):
    """A list of interfaces holds no readings, so no command takes it."""
    (uplink,) = parse_interfaces(file.path.read_text())
    assert (uplink.role, uplink.channels_mhz) == (Role.PEER, {5180})


def scan_6ghz_160_320(file):
    assert file.kept("networks", "width_mhz", "covers") == [(160, [33, 61]), (320, [65, 125])]


def scan_ht40_below(file):
    assert file.kept("networks", "covers") == [([2, 6],)]
    ((network,),) = (air.networks for air in neighbours_in(file.trace))
    first, eleventh = (overlap(network.block, Block(mhz, 20, mhz)) for mhz in (2412, 2462))
    assert first > eleventh == 0


def beacons_bad_fcs_unflagged(file):
    assert file.kept("networks", "ssid") == [("next-door",)]


def series_own_traffic(file):
    file.bench.text("import", file.path, "-o", file.trace)
    for each in (file, Commands(file.bench, file.trace, None)):
        ((foreign,),) = each.inspected("channels", "foreign")
        assert foreign is None or foreign == pytest.approx(0.03, abs=0.01)
    (radio,) = file.bench.json("replay", file.trace)["radios"].values()
    assert radio["switches"] == 0


def site_degrees_and_feet(file):
    site = file.site("from latitude and longitude")
    assert math.dist(*site.positions_m) == pytest.approx(20, abs=0.1)


def site_repeated_names(file):
    assert file.site("repeated name").names == ("Park", "Park #2", "AP 3")


def site_cp1252(file):
    assert file.site("Windows-1252").names == ("Küche", "Büro")


def iwinfo_scan(file):
    assert file.kept("networks", "channel", "signal_dbm") == [(36, -61)]


def nmcli_wifi(file):
    assert file.kept("networks", "channel", "signal_dbm") == [(6, None)]
    assert file.inspected("networks", "signal_percent") == [(70,)]


def airodump(file):
    assert file.kept("networks", "channel", "signal_dbm") == [(6, -55)]


def ubus_iwinfo_survey(file):
    assert file.kept("channels", "mhz", "busy", "noise_dbm") == [(2462, 0.31, -86)]


EXPECTATIONS = {
    check.__name__: check
    for check in (
        *(stations_mlo_links, stations_impossible_signal, dev_mlo_uplink),
        *(scan_6ghz_160_320, scan_ht40_below, beacons_bad_fcs_unflagged, series_own_traffic),
        *(site_degrees_and_feet, site_repeated_names, site_cp1252),
        *(iwinfo_scan, nmcli_wifi, airodump, ubus_iwinfo_survey),
    )
}


def test_every_file_has_an_expectation(shared_data):
    assert sorted(path.stem for path in (shared_data / "misread").iterdir()) == sorted(EXPECTATIONS)


@pytest.mark.parametrize("name", EXPECTATIONS)
def test_the_file_reads_right(shared_data, bench, tmp_path, name):
    (path,) = (shared_data / "misread").glob(f"{name}.*")
    EXPECTATIONS[name](Commands(bench, path, tmp_path / "trace"))
