import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.config import load_config
from apagent.config.yamlfile import parse_yaml, read_yaml
from apagent.errors import UserError
from apagent.textfile import decode, printable

FIXTURE = Path(__file__).with_name("config-v1.yaml")
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_as_editors_save_it(tmp_path, encoding, line_end):
    text = "# Büro\n" + FIXTURE.read_text()
    (tmp_path / "saved").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert load_config(tmp_path / "saved") == load_config(FIXTURE)


def test_a_legacy_code_page_is_refused_where_it_matters(tmp_path):
    data = "\nstate_dir: /srv/büro\n".encode("cp1252")
    (tmp_path / "saved").write_bytes(data)
    for read in (lambda: load_config(tmp_path / "saved"), lambda: decode(data, "saved")):
        with pytest.raises(UserError, match=r"saved, line 2: .*Save the file as UTF-8"):
            read()


def test_scalars_stay_as_typed():
    entries = parse_yaml("a: 010\nb: 22:00\nc: off\nd: 1e-1\n", "f").entries()
    assert [node.text() for node in entries.values()] == ["010", "22:00", "off", "1e-1"]
    assert (entries["a"].integer(), entries["d"].number()) == (10, 0.1)


def test_anchors_and_merges_work():
    entries = parse_yaml("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}", "f").entries()
    assert {key: node.text() for key, node in entries["b"].entries().items()} == {
        "p": "1",
        "q": "3",
    }


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"a: " + b"[" * 5000, "nested deeper than the limit of 16"),
        (b"#" * 300_000, "larger than the limit of 256 KiB"),
        (b"```yaml\na: 1\n```", "line 1: remove the ``` lines"),
        (b"a: &a [*a]", "no finished &a"),
        (b"a: !!python/name:os.getpid ''", "has no meaning here"),
        (b"a: 1\n---\nb: 2", "line 3: a second document"),
        (b"a: 'open\nb: 2\n", "line 1: not valid YAML"),
        (b"a: \x1b[0m", "line 1: remove the control character"),
        (b"\x1f\x8b\x08\x00\x00\x01\x02\x03", "not a text file"),
        (b"a: 1\r\nb: wlan0\0\0\r\n", "line 2: remove the NUL character"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(UserError, match=message):
        read_yaml(tmp_path / "f")


def test_bombs_are_refused_under_a_memory_cap(tmp_path):
    levels = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 9)}]" for n in range(1, 12)]
    (tmp_path / "bomb").write_text("\n".join(["l0: &l0 x", *levels]))
    for path, cause in ((tmp_path / "bomb", "limit of 20000 values"), ("/dev/zero", "256 KiB")):
        capped = ["sh", "-c", 'ulimit -v 200000 && exec "$@"', "sh", sys.executable]
        command = [*capped, "-m", "apagent.cli", "check-config", path]
        done = subprocess.run(command, capture_output=True, text=True, timeout=30)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert cause in done.stderr


@given(st.text(st.characters()))
def test_printable_text_is_printable(text):
    assert printable(text).isprintable()
    assert printable(text) == text or not text.isprintable()
