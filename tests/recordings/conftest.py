import itertools
import json

import pytest

from hil.cli import main


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a new file, and returns its path."""
    numbers = itertools.count()

    def save(content):
        path = tmp_path / f"file{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


class Bench:
    """`apagent-hil`, run in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def text(self, *words):
        status = main([str(word) for word in words])
        output = self._capsys.readouterr()
        assert status == 0, output.err
        return output.out + output.err

    def json(self, *words):
        return json.loads(self.text(*words, "--json"))

    def refusal(self, *words):
        assert main([str(word) for word in words]) == 2
        output = self._capsys.readouterr()
        assert not output.out
        assert output.err.count("\n") == 1
        return output.err


@pytest.fixture
def bench(capsys):
    return Bench(capsys)


@pytest.fixture
def inspect(bench, save):
    return lambda content: bench.json("inspect", save(content))
