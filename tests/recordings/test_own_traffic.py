"""A logged series in which the AP saturates its own channel, on firmware that clears tx time."""

import pytest


def own_series():
    """Reads every 5 s of air that is 2.8% busy. Another reader takes part of the tx time."""
    rows, busy_ms = ["timestamp,freq,noise,active,busy,tx"], 0
    for n in range(1, 200):
        sent_ms = 4400 if n > 20 else 15
        busy_ms += sent_ms + 140
        seen_ms = round(sent_ms * (5 * n % 6.1) / 6.1)
        rows.append(f"{5 * n},5180,-95,{5000 * n},{busy_ms},{seen_ms}")
    return "\n".join(rows)


@pytest.fixture(params=["own", "shared"])
def series(request, save):
    if request.param == "own":
        return save(own_series())
    return request.getfixturevalue("shared_data") / "misread/series_own_traffic.csv"


def test_own_traffic_is_not_foreign_and_no_reason_to_move(series, bench, tmp_path):
    trace = tmp_path / "trace"
    bench.text("import", series, "-o", trace)
    for path in (series, trace):
        (channel,) = bench.json("inspect", path)["channels"]
        assert channel["foreign"] == pytest.approx(0.03, abs=0.01)
    for policy in ("guided", "cfl"):
        (radio,) = bench.json("replay", trace, "--policy", policy)["radios"].values()
        assert radio["switches"] == 0
        assert radio["verdicts"]["satisfied"] > 0


def test_real_aps_that_saturate_a_quiet_channel(shared_data, bench):
    channels = bench.json("inspect", shared_data / "survey/series_4aps.csv")["channels"]
    foreign = [each["foreign"] for each in channels]
    assert foreign == pytest.approx([0.23, 0.03, 0.25, 0.03], abs=0.01)
