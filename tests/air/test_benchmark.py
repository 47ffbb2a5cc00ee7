from benchmarks import policies


def test_every_section_runs_and_a_second_run_reuses_the_first(tmp_path, capsys):
    words = [str(tmp_path), "--sites", "flats:6", "--street", "street:8", "--seeds", "1"]
    words += ["--hours", "0.05", "--cache", str(tmp_path)]
    assert policies.main(words) == 0
    whole = capsys.readouterr().out
    assert whole.count("\n## ") == len(policies.SECTIONS)
    assert "| street:8 | spacing, cfl over guided, median |" in whole
    assert "nan" not in whole

    kept = sorted(tmp_path.rglob("output.pkl"))
    assert policies.main([*words, "--only", "power"]) == 0
    assert capsys.readouterr().out.split("\n## ")[1] in whole
    assert sorted(tmp_path.rglob("output.pkl")) == kept != []


def test_a_missing_site_gets_one_message(tmp_path, capsys):
    assert policies.main([str(tmp_path)]) == 2
    assert "block60.csv: cannot read it" in capsys.readouterr().err
