from collections import Counter

from tests.core.storm import Storm


def test_random_faults_break_no_rule():
    counts = Counter()
    for seed in (1, 2):
        storm = Storm(seed)
        storm.run(30_000)
        counts += storm.radio.counts
    assert min(counts["switches"], counts["lowerings"], counts["looks"]) > 5
    assert min(counts["clients fetched back"], counts["undos"]) > 0
    kinds = ("radars", "radar checks", "interruptions", "changes of width", "background checks")
    assert all(counts[kind] for kind in kinds)
