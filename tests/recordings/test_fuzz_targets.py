"""The fuzzer's targets on seeded mutations, so that every run of the tests tries each parser."""

from contextlib import suppress
from random import Random

import pytest

from apagent.errors import UserError
from fuzz.seeds import SEEDS, mutate
from fuzz.targets import TARGETS

SLOW_TARGETS = ("capture", "dump", "series", "iwinfo", "nmcli", "sniffer", "trace")


@pytest.mark.parametrize("name", TARGETS)
def test_mutated_input_is_read_or_refused(name, tmp_path):
    for seed in SEEDS[name]:
        TARGETS[name](seed, tmp_path)
    rng, read = Random(name), 0
    for _ in range(30 if name in SLOW_TARGETS else 150):
        data = rng.choice(SEEDS[name])
        for _ in range(rng.randint(1, 3)):
            data = mutate(data, rng)
        with suppress(UserError):
            TARGETS[name](data, tmp_path)
            read += 1
    assert read
