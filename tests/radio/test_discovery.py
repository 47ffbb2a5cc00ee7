from apagent.radio.discovery import discover


def found_in(folder):
    return [(radio.name, radio.interfaces, radio.socket.name) for radio in discover(folder).radios]


def test_radios_with_several_networks_are_found_once_by_their_first(folder, start_hostapd):
    for name in ("guest", "wlan0"):
        start_hostapd(name, networks=["wlan0", "guest"])
    start_hostapd("wlan1", phy="phy1")
    overall = start_hostapd("global")
    (folder / "notes").touch()
    assert found_in(folder) == [
        ("phy0", ("wlan0", "guest"), "wlan0"),
        ("phy1", ("wlan1",), "wlan1"),
    ]
    assert overall.commands == []


def test_radios_that_share_a_wiphy_get_names_of_their_own(folder, start_hostapd):
    for name in ("phy0.0-ap0", "phy0.1-ap0"):
        start_hostapd(name)
    for name in ("wlan0", "wlan1"):
        start_hostapd(name, phy="phy1")
    names = [name for name, _, _ in found_in(folder)]
    assert names == ["phy0.0", "phy0.1", "phy1.wlan0", "phy1.wlan1"]


def test_each_link_of_a_multi_link_network_is_a_radio(folder, start_hostapd):
    for link, name in enumerate(("mld0_link0", "mld0_link1", "mld0")):
        hostapd = start_hostapd(name, networks=["mld0"])
        status = hostapd.obey("STATUS").replace("00:00\n", f"00:a{link}\n")
        hostapd.faults["STATUS"] = lambda command, status=status: status
    assert [name for name, _, _ in found_in(folder)] == ["phy0.link0", "phy0.link1"]


def test_a_dead_or_silent_hostapd_hides_no_other(folder, start_hostapd):
    start_hostapd("wlan0").close()
    start_hostapd("wlan1", phy="phy1").faults["STATUS"] = lambda command: None
    start_hostapd("wlan2", phy="phy2")
    found = discover(folder)
    assert [radio.name for radio in found.radios] == ["phy2"]
    assert [problem.split(f"{folder}/")[1] for problem in found.problems] == [
        "wlan1 did not answer STATUS within 1 s"
    ]


def test_no_hostapd_is_a_problem_that_names_the_remedy(folder):
    for place in (folder, folder / "absent"):
        (problem,) = discover(place).problems
        assert f"ctrl_interface={place}" in problem


def test_a_name_cannot_leave_the_state_folder(folder, start_hostapd):
    start_hostapd("wlan0", phy="../../etc/0")
    assert found_in(folder)[0][0] == "_._.._etc_0"
