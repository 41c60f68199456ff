"""The splits, and that "test" is what `compare` ranks on."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import xlmimo

SMALL = {"array": {"num_subarrays": 4, "antennas": 1}, "num_users": 4, "subarrays_per_user": 2}
QUICK = {"realizations": 2, "parallel": {"n_jobs": 1}}
FILE = {"network": {"path": Path(__file__).parents[1] / "channel/files/cases/many_setups.mat"}}


def ranked_on(**settings):
    seen = []

    def spy(problem):
        seen.append(problem)
        return problem.solve("one_pilot")

    return xlmimo.compare(strategy=spy, **QUICK, **settings), seen


def gains(problems):
    return [problem.network.gain.sum() for problem in problems]


def test_test_is_what_compare_ranks_on():
    settings = SMALL | {
        "seed": 3,
        "pilot_length": 2,
        "rank_by": "sum_se",
        "energy": xlmimo.EnergyModel(sleep_w=0.1),
    }
    seen = ranked_on(drops=3, **settings)[1]
    for handed, ranked in zip(xlmimo.problems(3, split="test", **settings), seen, strict=True):
        assert np.array_equal(handed.network.covariance, ranked.network.covariance)
        assert np.array_equal(handed.user_positions, ranked.user_positions)
        assert (handed.seed, handed.pilot_length, handed.objective) == (ranked.seed, 2, "sum_se")
        assert (ranked.user_positions.shape, ranked.energy_model.sleep_w) == ((4, 3), 0.1)


def test_problems_are_lazy_repeatable_and_indexable():
    many = xlmimo.problems(10**8, strategy="random", baseline_pilots=3, **SMALL)
    assert len(pickle.dumps(many)) < 10_000
    assert gains(many[2:4]) == gains(pickle.loads(pickle.dumps(many))[:4])[2:]
    assert many[-1].seed == many[10**8 - 1].seed != many[0].seed
    problem, plan = many.planned(5)
    assert np.array_equal(plan.pilots, problem.solve("random", pilot_length=3).pilots)
    with pytest.raises(IndexError):
        many[10**8]


def test_each_split_has_a_range_of_seeds_to_itself():
    ranges = {"test": (0, 2**63), "train": (2**63, 3 * 2**62), "validation": (3 * 2**62, 2**64)}
    for split, (low, high) in ranges.items():
        seeds = {each.seed for seed in (0, 1) for each in xlmimo.problems(4, split, seed=seed, **SMALL)}
        assert len(seeds) == 8
        assert low <= min(seeds) < max(seeds) < high


def test_a_files_set_ups_are_shared_out():
    board, seen = ranked_on(network=FILE["network"]["path"])
    everything, all_seen = ranked_on(split="all", **FILE)
    assert len(set(gains(all_seen))) == 4
    assert gains(seen) == gains(all_seen)[::2] == gains(xlmimo.problems(2, "test", seed=5, **FILE))
    others = [xlmimo.problems(1, split, **FILE)[0] for split in ("train", "validation")]
    assert gains(others) == gains(all_seen)[1::2]
    assert "2 drops from the 4 set-ups of " in (text := " ".join(str(board).split()))
    assert ".mat, only ones that are kept from training" in text
    assert "including any that a method was trained on" in " ".join(str(everything).split())


@pytest.mark.parametrize(
    ("n", "settings", "cause"),
    [
        (2, FILE, "n=2: split=train holds 1 of the 4 set-ups"),
        (1, {"network": FILE["network"] | {"setup": 1}}, "too few set-ups"),
        (1, FILE | {"split": "test", "num_users": [1, 2]}, "takes one value"),
        (1, {"split": "all"}, "only to a file"),
        (1, {"split": "training"}, "must be one of test, train"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused(n, settings, cause):
    with pytest.raises(xlmimo.InputError, match=cause):
        xlmimo.problems(n, **settings)
