import pytest

from tests.core.storm import Storm


@pytest.mark.parametrize("seed", [1, 2])
def test_random_faults_break_no_rule(seed):
    storm = Storm(seed)
    storm.run(30_000)
    counts = storm.radio.counts
    assert min(counts["switches"], counts["lowerings"], counts["looks"]) > 5
    assert min(counts["clients stranded"], counts["undos"]) > 0
