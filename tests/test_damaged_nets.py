"""A short, seeded run of the fuzzer."""

import random
from collections import Counter

import pytest
from fuzzing import SAMPLES, outcome, samples


@pytest.mark.parametrize("reader", SAMPLES)
def test_a_damaged_net_runs_or_is_refused_in_one_line(reader):
    if not (files := samples(reader)):
        pytest.skip("needs the public files in ../shared/instances")
    rng = random.Random(0)
    tally = Counter(outcome(reader, rng.choice(files).damaged(rng)) for _ in range(60))
    assert tally["ran"] and tally["refused"]
