import json
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.core.spectrum import Band
from apagent.errors import UserError
from hil.air import site as site_module
from hil.air import sitefile, table
from hil.air.sitefile import load_site
from hil.cli import main

CLEAN = "name,x,y,load,channel\nKüche,1.5,2,0.1,6\nhall,10.25,0,0.05,11\n"
MATRIX = "receiver,Küche,hall\nKüche,,-60.5\nhall,,\n"
WIGLE = (
    "WigleWifi-1.4,appRelease=2.26\n"
    "MAC,SSID,Channel,RSSI,CurrentLatitude,CurrentLongitude,Type\n"
    "02:00:00:00:00:01,a,6,-50,50.0,8.0,WIFI\n"
    "02:00:00:00:00:01,a,1,-90,50.001,8.0,WIFI\n"
    "02:00:00:00:00:01,a,6,-40,0,0,WIFI\n"
    "02:00:00:00:00:02,b,11,-60,50.001,8.0,WIFI\n"
    "02:00:00:00:00:03,c,36,-60,50.0,8.0,WIFI\n"
    "26201_1_2,tower,0,-70,50.0,8.0,LTE\n"
)


def saved(folder, content, name="site.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def facts(site):
    return site.names, site.positions_m.tolist(), site.loads.tolist(), site.installed_mhz


def links(site):
    hearing = site.hearing
    return list(zip(hearing.receiver, hearing.sender, hearing.dbm, strict=True))


AS_SAVED = {
    "plain": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "case": lambda text: text.split("\n")[0].upper() + "\n" + text.split("\n", 1)[1],
    "quoted": lambda text: '"' + text[:-1].replace(",", '","').replace("\n", '"\n"') + '"',
    "decimal_commas": lambda text: text.replace(",", ";").replace(".", ","),
    "title": lambda text: "Our building, 2024\n\n" + text,
    "blank_rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "untitled_column": lambda text: text.replace("\n", ",remark\n").replace(",remark", ",", 1),
    "spaces": lambda text: text.replace(",", " , "),
    "exponent": lambda text: text.replace("0.1,", "1e-1,").replace("-60.5", "-6.05E1"),
    "percent": lambda text: text.replace("0.1,", "10%,"),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_files_as_people_save_them_read_the_same(tmp_path, form):
    matrix = saved(tmp_path, AS_SAVED[form](MATRIX), "rssi.csv")
    site = load_site(saved(tmp_path, AS_SAVED[form](CLEAN)), matrix)
    assert facts(site) == (
        ("Küche", "hall"),
        [[1.5, 2, 0], [10.25, 0, 0]],
        [0.1, 0.05],
        (2437, 2462),
    )
    assert links(site) == [(0, 1, -60.5)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("name,x\na,1\n", "found no header line"),
        ("name,x,y\n", "line 1: there are no APs"),
        ("name,x,y,X\na,1,2,3\n", "line 1: two columns are headed 'x'"),
        ("name,x,y\na,1\n", "line 2: 'y' is empty"),
        ("name,x,y\na,1,inf\n", "line 2: 'inf' under 'y' is not a number"),
        ("name,x,y\na,1,5,2,5\n", "line 2: 5 values under 3 headings"),
        ("name,x,y,\na,1,5,2,\n", "line 2: 4 values under 3 headings"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: 'Total' looks like a row of totals"),
        ('name,x,y\na,"1,234",2\n', "line 2: the mark in 1,234 may be"),
        ('name,x,y\n"a,1,2\nb,3,4\n', "line 2: .* closing quote"),
        ("name,x,y,load\na,1,2,5\n", "line 2: a load of 5 is not a share"),
        ("name,x,y,channel\na,1,2,15\n", "line 2: there is no channel 15"),
        ("name,x,y,lod\na,1,2,0.3\n", "line 1: .*'lod'.*'load'"),
        ("name,x,y,client_dbm\na,1,2,60\n", "line 2: 60 under 'client_dbm' is not a received"),
        ("name,x,y,client_dbm\na,1,2,0\n", "line 2: 0 under 'client_dbm' is not a received"),
        ("name,x,y,client_dbm\na,1,2,-101\n", "line 2: -101 under .* from -100 to -1"),
        ("name,x,y,clint_dbm\na,1,2,-60\n", "line 1: .*'clint_dbm'.*'client_dbm'"),
        (WIGLE.replace("02:00:00:00:00:02", ""), "line 6: this sighting has no MAC"),
        ("name,lat,lon\na,91,2\n", "line 2: 'lat' is 91"),
        ("name,x,y\n\ud800a,1,2\n".encode("utf-16", "surrogatepass"), "line 2: .* damaged text"),
        (b"PK\x03\x04\0\0\0binary", "not a text file"),
    ],
)
def test_a_wrong_site_gets_its_file_line_and_remedy(tmp_path, content, message):
    with pytest.raises(UserError, match=f"site.csv.*{message}"):
        load_site(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX.replace("-60.5", "60"), "line 2: 60 under 'hall' is not a received level"),
        (MATRIX + "attic,-70,\n", "line 4: the site has no AP named 'attic'"),
        ("to,Küche,hall,attic\nKüche,,,-70\nhall,,,\n", "line 1: the site has no AP named 'attic'"),
        (MATRIX + "hall,-70,\n", "line 4: 'hall' comes twice"),
        (MATRIX.replace("hall,,\n", ""), "'hall' has no row"),
    ],
)
def test_a_wrong_matrix_gets_its_file_line_and_remedy(tmp_path, content, message):
    with pytest.raises(UserError, match=f"rssi.csv.*{message}"):
        load_site(saved(tmp_path, CLEAN), saved(tmp_path, content, "rssi.csv"))


def test_a_matrix_is_matched_by_name(tmp_path):
    matrix = saved(tmp_path, ",hall,Küche\nhall,0,-70\nKüche,-60,0\n", "rssi.csv")
    assert sorted(links(load_site(saved(tmp_path, CLEAN), matrix))) == [(0, 1, -60), (1, 0, -70)]


@pytest.mark.parametrize(
    "content",
    [
        "Küche,hall,receiver\n,-60.5,Küche\n,,hall\n",
        ",receiver,Küche,hall,remarks\n0,Küche,,-60.5,by the door\n1,hall,,,\n",
        MATRIX.replace("ü", "u\u0308"),
    ],
)
def test_a_matrix_may_have_other_columns_in_any_order(tmp_path, content):
    site = load_site(saved(tmp_path, CLEAN), saved(tmp_path, content, "rssi.csv"))
    assert links(site) == [(0, 1, -60.5)]


@pytest.mark.parametrize("title", ["client_dbm", "Client dBm", "client (dBm)", "Client RSSI"])
def test_a_site_may_say_how_loudly_each_client_hears_its_ap(tmp_path, title):
    site = load_site(saved(tmp_path, f"name,x,y,{title}\na,1,2,-61.5\nb,3,4,\nc,5,6,-80 dBm\n"))
    assert site.client_dbm.tolist() == pytest.approx([-61.5, float("nan"), -80], nan_ok=True)
    assert site.notes == ()


def test_a_site_with_no_client_levels_has_none(tmp_path):
    assert load_site(saved(tmp_path, "name,x,y,client\na,1,2,Acme\n")).client_dbm is None


def test_degrees_and_feet_become_metres(tmp_path):
    degrees = load_site(saved(tmp_path, "name,lat,lon\na,60,10\nb,60.001,10.001\n"))
    assert degrees.positions_m[1].tolist() == pytest.approx([55.6, 111.2, 0], abs=0.1)
    feet = load_site(saved(tmp_path, "name,x (ft),y (ft)\na,10,100\n"))
    assert feet.positions_m[0].tolist() == pytest.approx([3.048, 30.48, 0])


@pytest.mark.parametrize(
    ("titles", "second", "apart_m", "note"),
    [
        (
            "X,Y",
            "0,65.6,50.00018,10",
            20,
            "from latitude and longitude, since 'X' and 'Y' state no",
        ),
        ("x (ft),y (ft)", "0,100,50.00018,10", 30.48, "'Lat' and 'Long_' are not used"),
        ("x_m,y_m", "0,7,50.00018,10", 7, "'Lat' and 'Long_' are not used"),
        ("X,Y", "0,7,,", 7, "taken as metres, since 'Lat' and 'Long_' have gaps"),
        ("x_m,y_m", "0,n/a,50.00018,10", 20, "since 'x_m' and 'y_m' have gaps"),
    ],
)
def test_degrees_win_over_lengths_of_unstated_unit(tmp_path, titles, second, apart_m, note):
    site = load_site(saved(tmp_path, f"name,{titles},Lat,Long_\na,0,0,50,10\nb,{second}\n"))
    assert site.positions_m[1].tolist() == pytest.approx([0, apart_m, 0], abs=0.1)
    assert [note in each for each in site.notes] == [True]


def test_x_and_y_that_may_be_degrees_get_a_note(tmp_path):
    site = load_site(saved(tmp_path, "name,X,Y\na,10,50\nb,10.001,50.002\n"))
    assert "If they are degrees" in site.notes[0]


@pytest.mark.parametrize(
    ("given", "names", "fault"),
    [
        (("a", "a", "a"), ("a", "a #2", "a #3"), "line 3: 'a' is also on line 2"),
        (("a", "a", "a #2"), ("a", "a #3", "a #2"), "line 3: 'a' is also on line 2"),
        (("", "AP 1", ""), ("AP 1 #2", "AP 1", "AP 3"), "line 2: this AP has no name"),
    ],
)
def test_names_get_numbers_unless_a_matrix_needs_them(tmp_path, given, names, fault):
    path = saved(tmp_path, "name,x,y\n" + "".join(f"{name},1,2\n" for name in given))
    site = load_site(path)
    assert site.names == names
    assert "blank or repeated name" in site.notes[0]
    with pytest.raises(UserError, match=f"site.csv, {fault}. The matrix needs"):
        load_site(path, saved(tmp_path, MATRIX, "rssi.csv"))


def test_a_site_needs_no_names(tmp_path):
    assert load_site(saved(tmp_path, "x,y\n1,2\n3,4\n")).names == ("AP 1", "AP 2")


@pytest.mark.parametrize("legacy", ["site.csv", "rssi.csv"])
def test_a_legacy_code_page_is_read_with_a_note(tmp_path, legacy):
    site = load_site(
        *(
            saved(tmp_path, text.encode("cp1252" if name == legacy else "utf-8"), name)
            for name, text in (("site.csv", CLEAN), ("rssi.csv", MATRIX))
        )
    )
    assert (site.names, links(site)) == (("Küche", "hall"), [(0, 1, -60.5)])
    assert [note.startswith(legacy) and "Windows-1252" in note for note in site.notes] == [True]


def test_names_in_another_code_page_stay_distinct(tmp_path):
    site = load_site(saved(tmp_path, "name,x,y\n校,1,2\n商,3,4\n職,5,6\n".encode("shift_jis")))
    assert len(set(site.names)) == 3
    assert len(site.notes) == 1


@pytest.mark.parametrize("flags", [(), ("--json",)])
@pytest.mark.parametrize("command", ["simulate", "compare", "tune", "solve"])
def test_a_sites_notes_reach_the_user(tmp_path, capsys, command, flags):
    path = saved(tmp_path, "name,x,y\na,0,0\na,50,0\n")
    brief = () if command == "solve" else ("--hours", "0.01", "--trials", "2")
    assert main([command, str(path), *brief, *flags]) == 0
    output = capsys.readouterr()
    assert "blank or repeated name" in output.out + output.err
    assert not flags or json.loads(output.out)


def test_wigle_sightings_become_one_ap_for_each_network_of_the_band(tmp_path):
    path = saved(tmp_path, WIGLE)
    site = load_site(path)
    assert site.names == ("02:00:00:00:00:01", "02:00:00:00:00:02")
    assert site.installed_mhz == (2437, 2462)
    assert site.positions_m[:, 1].tolist() == pytest.approx([0, 111.2], abs=0.1)
    assert load_site(path, band=Band.GHZ_5).installed_mhz == (5180,)


@pytest.mark.parametrize(
    ("module", "limit", "value", "message"),
    [
        (table, "MAX_BYTES", 20, "larger than the limit"),
        (table, "MAX_ROWS", 1, "more than 1 rows"),
        (table, "MAX_CELLS", 9, "more than 9 cells"),
        (table, "MAX_LINE", 20, "line 1: longer than 20 characters"),
        (sitefile, "MAX_APS", 1, "The limit is 1"),
        (site_module, "MAX_LINKS", 1, "over 1 pairs"),
    ],
)
def test_size_limits(tmp_path, monkeypatch, module, limit, value, message):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(UserError, match=message):
        load_site(saved(tmp_path, CLEAN)).hearing_on(Band.GHZ_2_4)


_UNDER_A_CAP = """
import json, resource, sys
from apagent.errors import UserError
from hil.air.sitefile import load_site
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (500 << 20),) * 2)
for path in sys.argv[1:]:
    try:
        load_site(path)
    except UserError as error:
        print(json.dumps(str(error)))
"""


def test_huge_files_are_refused_under_a_memory_cap(tmp_path):
    wide = saved(tmp_path, "name,x,y" + ",c" * 50_000 + "\n" + "a\n" * 50_000, "wide.csv")
    long = saved(tmp_path, "name,x,y\n" + "ab," * 15_000_000, "long.csv")
    endless = tmp_path / "endless.csv"
    with endless.open("wb") as file:
        file.truncate(4 << 30)
    command = [sys.executable, "-c", _UNDER_A_CAP, wide, long, endless]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for line, cause in zip(lines, ("cells", "characters", "64 MiB"), strict=True):
        assert cause in json.loads(line)


@given(st.text(',;"\n\t .-+e%0159xa#', max_size=60))
def test_any_rows_give_a_site_or_a_message(tmp_path_factory, rows):
    path = saved(tmp_path_factory.getbasetemp(), "name,x,y,load,channel\n" + rows)
    try:
        site = load_site(path)
    except UserError as error:
        assert str(error).startswith(str(path))
    else:
        assert ((site.loads >= 0) & (site.loads <= 1)).all()


@pytest.mark.parametrize(
    ("name", "count", "installed"), [("block60", 60, 0), ("hcxy", 56, 56), ("syl", 23, 23)]
)
def test_the_reference_buildings_open(shared_data, name, count, installed):
    site = load_site(shared_data / f"sites/{name}.csv", shared_data / f"sites/{name}_rssi.csv")
    assert (len(site), count - site.installed_mhz.count(None)) == (count, installed)
    assert (site.hearing.measured, site.notes) == (True, ())


@pytest.mark.parametrize(("name", "score"), [("hcxy", 0.640), ("syl", 0.080)])
def test_the_installed_channels_score_as_in_the_reference(hil_json, shared_data, name, score):
    site, matrix = shared_data / f"sites/{name}.csv", shared_data / f"sites/{name}_rssi.csv"
    run = hil_json("simulate", site, "--rssi", matrix, "--policy", "installed", "--hours", 0.01)
    assert run["trials"][0]["score"] == pytest.approx(score, abs=0.0005)


def test_the_reference_wigle_export_opens(shared_data):
    path = shared_data / "sites/wigle_campus.csv"
    lines = path.read_text().splitlines()
    networks = {line.split(",")[0] for line in lines if line.endswith(",WIFI")}
    assert {
        name for band in ("2.4", "5") for name in load_site(path, band=Band(band)).names
    } == networks
