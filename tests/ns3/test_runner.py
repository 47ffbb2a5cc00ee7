"""Crashes, hangs and missing packages, which the real ns-3 does not give on demand."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from apagent.errors import UserError
from hil.ns3 import groups, program
from hil.ns3.judge import Options, judge
from hil.ns3.runner import ATTEMPTS, BACKOFF_SEED, Runner
from tests.ns3.plans import plan


@pytest.fixture
def script(tmp_path):
    def write(body):
        path = tmp_path / "program"
        path.write_text(f"#!/bin/sh\ncd {tmp_path}\n{body}\n")
        path.chmod(0o755)
        return path

    return write


def run(path, *inputs, limit_s=60, cache=None, finished=lambda text: None):
    return Runner(path, limit_s, cache).run(inputs, finished)


def test_a_crash_is_counted_and_repeated_with_another_seed(script, tmp_path):
    path = script('cat >>seeds; [ "$(wc -l <seeds)" = 3 ] || kill -KILL $$; echo done')
    [outcome] = run(path, f"{BACKOFF_SEED}\n").values()
    assert (outcome.output, outcome.crashes) == ("done\n", 2)
    assert len(set((tmp_path / "seeds").read_text().split())) == 3


def test_a_lasting_crash_is_one_error_with_its_cause(script):
    with pytest.raises(UserError, match=rf"crashed {ATTEMPTS} times.*status 3.*no such rate"):
        run(script("echo no such rate >&2; exit 3"), "")


def test_a_hang_ends_at_the_time_limit(script):
    with pytest.raises(UserError, match=r"within 0\.1 s"):
        run(script("exec sleep 600"), "", limit_s=0.1)


def test_ctrl_c_leaves_no_process(script, tmp_path):
    path = script("read -r _; echo $$ >pid; kill -INT $PPID; exec sleep 600")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(path, "\n", limit_s=600)
    finally:
        signal.signal(signal.SIGINT, before)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_the_cache_answers_only_the_same_input(script, tmp_path):
    path, cache = script("tee -a seen"), tmp_path / "cache"
    first = run(path, "a\n", cache=cache)
    assert run(path, "a\n", "b\n", cache=cache)["a\n"] == first["a\n"]
    assert (tmp_path / "seen").read_text() == "a\nb\n"


def test_missing_packages_are_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UserError, match=r"apt-get install .* libns3-dev g\+\+"):
        judge([plan([1])])


@pytest.mark.parametrize("wrong", [{"rate_manager": "best"}, {"detection_dbm": 82}])
def test_wrong_options_are_refused(wrong):
    with pytest.raises(UserError, match=str(*wrong.values())):
        Options(**wrong)


@pytest.mark.ns3
class TestBuilding:
    @pytest.fixture(autouse=True)
    def source(self, monkeypatch, tmp_path):
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setattr(program, "SOURCE", tmp_path / "small.cc")
        program.SOURCE.write_text("int main() {}")

    def test_callers_at_once_share_one_build_until_the_source_changes(self, capsys):
        with ThreadPoolExecutor(3) as pool:
            [path] = set(pool.map(lambda _: program.built(), range(3)))
        assert capsys.readouterr().err.count("Building") == 1
        program.SOURCE.write_text("int main() { return 1; }")
        assert program.built() != path

    def test_a_failed_build_quotes_the_compiler(self):
        program.SOURCE.write_text("int main() { return undeclared; }")
        with pytest.raises(UserError, match=r"cannot build.*undeclared"):
            program.built()

    def test_a_cache_that_cannot_be_written_is_named(self, tmp_path):
        (tmp_path / "cache").write_text("")
        with pytest.raises(UserError, match="XDG_CACHE_HOME"):
            program.built()


def test_a_long_street_is_cut_into_small_groups_that_test_each_ap_once():
    links = {pair: -60 for ap in range(199) for pair in ((ap, ap + 1), (ap + 1, ap))}
    tested = []
    for group in groups.split(plan([1] * 200, links), np.arange(200)):
        rows = [[int(word) for word in line.split()[:2]] for line in group.networks]
        own, carried = [ap for ap, test in rows if test], {ap for ap, _ in rows}
        assert len(carried) < 40
        assert carried >= set(range(max(0, min(own) - 3), min(200, max(own) + 4)))
        tested += own
    assert sorted(tested) == list(range(200))
