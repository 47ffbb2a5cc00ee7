from dataclasses import replace

import pytest

from apagent import doctor
from apagent.config import Config, load_config
from apagent.core.readings import SurveyCounters
from apagent.core.settings import Settings
from apagent.doctor.masking import Mask
from apagent.doctor.system import Rights, read_rights
from apagent.errors import UserError
from apagent.radio.driver import Interface, Role
from apagent.radio.real import RealRadio
from tests.radio.fakes import RULES


@pytest.fixture
def examine(router, folder, mocker, capsys):
    mocker.patch("apagent.doctor.radio.SURVEY_SAMPLE_S", 0.05)
    mocker.patch("apagent.doctor.examination.open_driver", return_value=router.driver)
    mocker.patch.dict(RealRadio.__init__.__kwdefaults__, driver_name=lambda _: router.driver_name)
    clock = mocker.patch("apagent.doctor.examination.SystemTime").return_value

    def run(root=True, synchronised=True, **options):
        mocker.patch("apagent.doctor.system.read_rights", return_value=Rights(root, root))
        clock.synchronised.return_value = synchronised
        folders = {"state_dir": f"{folder}/state", "runtime_dir": f"{folder}/run"}
        options = {"hostapd_dir": str(folder), **folders, **options}
        status = doctor.run(Config(ntp_servers=(), **options))
        return status, " ".join(capsys.readouterr().out.split())

    return run


def test_a_healthy_radio(examine):
    status, report = examine()
    assert status == 0 and "limited" not in report and "blocked" not in report
    for words in ("version 2.10", "channels 1, 6, 11", "% busy", "noise -92 dBm", "20 dBm, of 20"):
        assert words in report


def test_it_changes_nothing(examine, router, folder):
    router.driver.others = [Interface("apmon0", 9, 0, Role.MONITOR)]
    examine()
    assert set(router.driver.calls) == {"interfaces", "phy", "survey"}
    assert set(router.hostapd.commands) == {"STATUS", "GET version"}
    assert [path.name for path in folder.iterdir()] == ["wlan0"]


def test_it_asks_brcmfmac_for_no_survey(examine, router):
    router.driver_name = "brcmfmac"
    status, report = examine()
    assert "survey" not in router.driver.calls
    assert status == 1 and "blocked survey" in report and "restart_with_clients: true" in report


def test_a_radio_that_cannot_judge_the_air_is_not_promised_a_lower_power(examine, router):
    router.driver_name = "brcmfmac"
    assert "limited power it is lowered only while the air can be judged" in examine()[1]


def test_it_is_the_runtime_folder_that_lowering_the_power_needs(examine, folder):
    (folder / "file").touch()
    assert "never lowered" in examine(runtime_dir=f"{folder}/file/run")[1]
    assert "never lowered" not in examine(state_dir=f"{folder}/file/state")[1]


def test_frozen_counters_leave_the_work_to_captures(examine, router):
    router.driver.counters = lambda mhz: SurveyCounters(mhz, 500, 100)
    status, report = examine()
    assert status == 0 and "limited survey its counters stand still Effect: captures" in report
    assert examine(settings=Settings(capture="never"))[0] == 1


def test_missing_rights_clock_and_folder_each_get_a_fix(examine, folder):
    (folder / "file").touch()
    status, report = examine(root=False, synchronised=False, state_dir=f"{folder}/file/state")
    for topic in ("permissions", "state", "clock", "monitor", "looks", "power"):
        assert f"limited {topic}" in report
    assert status == 0 and report.count("Fix:") == 6


def test_nowhere_to_go(examine, router):
    router.driver.offers = replace(router.driver.offers, rules=RULES[:1])
    status, report = examine()
    assert status == 1 and "blocked choices" in report


def test_a_radio_that_is_down(examine, router):
    router.hostapd.state = "DISABLED"
    status, report = examine()
    assert status == 1 and "off the air" in report


def test_no_hostapd_and_no_back_end(examine, folder, mocker):
    mocker.patch("apagent.doctor.examination.open_driver", side_effect=UserError("install iw"))
    status, report = examine(hostapd_dir=f"{folder}/absent")
    assert status == 1 and "ctrl_interface=" in report and "blocked back end install iw" in report


def test_a_config_that_names_another_radio(examine):
    status, report = examine(radios=(("wlan7", Settings()),))
    assert status == 1 and "the config lists wlan7" in report and "left alone" in report


def test_names_and_addresses_are_masked(examine, router, start_hostapd):
    router.hostapd.networks = ["wlan0", "wlx00c0ca123456"]
    router.driver.others = [Interface("jones-uplink", 9, 0, Role.PEER, mhz=2412)]
    start_hostapd("miller\x1b[2J").faults["STATUS"] = lambda command: "aa:bb:cc:00:11:22"
    _, report = examine(state_dir="/home/taylor/state")
    assert "phy0 (wlan0, name-1)" in report and "is a client or mesh link" in report
    for private in ("00c0ca", "jones", "miller", "\x1b", "Smith", "aa:bb", "02:00", "taylor"):
        assert private not in report


@pytest.mark.parametrize(
    ("name", "stays"),
    [
        *((name, True) for name in ("wlan0-1", "phy0.1-ap0", "wlp3s0", "wlan0_link1")),
        *((name, False) for name in ("wlan5g_2be4fa", "wlx001122334455", "wlan0_112233", "lee")),
    ],
)
def test_only_usual_interface_names_stay(name, stays):
    mask = Mask()
    mask.learn([name])
    assert mask(f"at /run/{name}.") == f"at /run/{name if stays else 'name-1'}."


def test_rights_are_the_effective_capabilities(tmp_path):
    (tmp_path / "status").write_text("CapPrm:\t0000000000003000\nCapEff:\t0000000000001000\n")
    assert read_rights(tmp_path / "status") == Rights(net_admin=True, net_raw=False)


def test_one_jump_of_the_counters_is_not_held_against_the_driver(examine, router):
    jumps_ms = iter((0, 5243, 5243, 5243))

    def jumping(mhz):
        counters = router.driver.running_counters(mhz)
        return replace(counters, busy_ms=counters.busy_ms + next(jumps_ms))

    router.driver.counters = jumping
    assert "ok survey" in examine()[1]


@pytest.mark.parametrize(
    ("status", "in_file", "told", "words"),
    [
        ("country3=0x4F", None, None, "ok outdoors yes"),
        ("country3=0x49", None, None, "ok outdoors no"),
        ("", None, None, "if it is outdoors, set outdoor: true"),
        ("", True, None, "limited outdoors hostapd's config file says outdoors"),
        ("", True, True, "ok outdoors yes"),
    ],
)
def test_it_says_when_outdoors_must_be_set(examine, router, mocker, status, in_file, told, words):
    mocker.patch("apagent.radio.real.configured_outdoor", return_value=in_file)
    indoor_only = replace(RULES[2], no_outdoor=True)
    router.driver.offers = replace(
        router.driver.offers, rules=(*RULES[:2], indoor_only, *RULES[3:])
    )
    router.hostapd.extra = status
    assert words in examine(settings=Settings(outdoor=told))[1]


def test_a_network_that_cannot_be_polled(examine, router):
    router.hostapd.networks, router.hostapd.clients = ["wlan0", "wlan0-1"], 1
    assert "limited polls a network with clients has no control socket" in examine()[1]


@pytest.fixture
def on_openwrt(examine, tmp_path, monkeypatch):
    monkeypatch.setattr("apagent.config.wireless.WIRELESS_PATH", str(tmp_path / "wireless"))

    def run(own="", wireless="", **options):
        (tmp_path / "apagent").write_text(f"config apagent main\n{own}")
        (tmp_path / "wireless").write_text(
            f"config wifi-device radio3\noption phy phy0\n{wireless}"
        )
        config = load_config(tmp_path / "apagent")
        keys = ("settings", "radios", "source", "wifi_devices")
        report = examine(**{key: getattr(config, key) for key in keys}, **options)[1]
        assert "hostapd's config" not in report and "ctrl_interface" not in report
        return report.replace(f"-c {tmp_path} ", "")

    return run


def test_on_openwrt_it_names_the_config_and_the_device(on_openwrt):
    report = on_openwrt("config radio radio3", "option acs_exclude_dfs 1")
    assert "/apagent (UCI)." in report and "blocked" not in report
    assert "it is the wifi-device radio3, which allows no radar channels" in report


def test_on_openwrt_the_fixes_are_uci_commands(on_openwrt, router, folder):
    assert "uci set apagent.main.channels='auto' uci commit" in on_openwrt("list channels 1")
    assert "'apagent.@radio[0].interface'='wlan0'" in on_openwrt("config radio wlan7")
    assert "uci delete wireless.radio3.channels" in on_openwrt(wireless="list channels 1-5")
    assert "uci set system.ntp.enabled='1'" in on_openwrt(synchronised=False)
    assert "hostapd_dir='/var/run/hostapd'" in on_openwrt(hostapd_dir=f"{folder}/absent")
    router.driver.offers = replace(router.driver.offers, rules=RULES[:1])
    assert "uci set wireless.radio3.country='XX' uci commit wireless" in on_openwrt()
    router.driver_name = "brcmfmac"
    assert "uci set apagent.main.restart_with_clients='1'" in on_openwrt()
