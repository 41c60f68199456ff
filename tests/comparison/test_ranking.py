"""Ranks, ties and digits, on made-up numbers."""

import itertools
import re

import numpy as np
import pytest
from scipy import stats

from xlmimo.comparison import latex, notes, tables
from xlmimo.comparison.ranking import Ranking, Record
from xlmimo.comparison.significance import p_value, told_apart
from xlmimo.study.statistics import interval


def record(se, **values):
    """se: (drops, UEs)."""
    values |= {"se": se.ravel(), "min_se": se.min(axis=1)}
    return Record(None, values, *np.indices(se.shape).reshape(2, -1))


def test_the_p_value_is_that_of_a_paired_t_test():
    first, second = np.random.default_rng(0).normal(size=(2, 9))
    assert p_value(interval(first - second), 9) == pytest.approx(stats.ttest_rel(first, second).pvalue)
    assert [p_value(interval(values), len(values)) for values in ([0, 0], [1, 1], [1])] == [1, 0, 1]


def test_holm_relaxes_its_limit_step_by_step_and_stops_at_the_first_miss():
    assert told_apart({"a": 0.01, "b": 0.016, "c": 0.03, "d": 0.04}) == {"a", "b"}


@pytest.mark.slow
def test_eight_equal_strategies_are_seldom_told_apart():
    generator, corrected, plain = np.random.default_rng(0), [], []
    for _ in range(300):
        networks = generator.exponential(size=(16, 1))
        records = [record(networks + generator.normal(size=(16, 4))) for _ in range(8)]
        ranking = Ranking({}, {"rank_by": "min_se"}, records)
        corrected.append(bool(ranking.apart))
        ends = (a.score("min_se", b)[1:] for a, b in itertools.combinations(records, 2))
        plain.append(any(low > 0 or high < 0 for low, high in ends))
    assert 0 < np.mean(corrected) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 300)
    assert np.mean(plain) > 0.4


def test_the_groups_of_ties_hold_every_tied_pair_and_no_other():
    generator = np.random.default_rng(0)
    for _ in range(20):
        records = [
            record(generator.normal(mean, generator.choice([0.1, 1]), (8, 1))) for mean in np.arange(7) / 3
        ]
        ranking = Ranking({}, {"rank_by": "min_se"}, records)
        groups = ([records[place] for place in group] for group in notes._tied_groups(ranking, records))
        listed = {frozenset(pair) for group in groups for pair in itertools.combinations(group, 2)}
        assert listed == set(map(frozenset, itertools.combinations(records, 2))) - ranking.apart


def test_the_percentiles_interval_covers_the_truth_as_often_as_it_says():
    generator, covered = np.random.default_rng(0), []
    for _ in range(100):
        se = generator.normal(size=(32, 1)) + generator.normal(size=(32, 8))  # a drop's UEs are correlated
        _, low, high = record(se).score("p5_se")
        covered.append(low <= stats.norm.ppf(0.05) * np.sqrt(2) <= high)
    assert 0.86 <= np.mean(covered) < 1


def test_outage_allows_for_sampling_error_and_no_more():
    generator, error = np.random.default_rng(0), np.full(64 * 40, 0.01)

    def outage(mean):
        return record(generator.normal(mean, 0.01, (64, 40)), se_error=error).outage(1.0)

    assert np.mean([outage(1.0) > 0 for _ in range(200)]) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 200)
    assert outage(0.98) > 0
    assert record(np.array([[1 - 1e-7, 0.999, 0, 2]]), se_error=np.zeros(4)).outage(1.0) == 0.5


@pytest.mark.parametrize(
    ("values", "count"),
    [([5.21, 3.4], 2), ([0.015, 0.036], 4), ([5.2141, 5.2112], 3), ([8000, 160], 0), ([0, 0], 2)],
)
def test_the_digits_separate_the_entries(values, count):
    assert tables.decimals(values, separate=True) == count


def test_a_table_that_is_too_wide_goes_on_below_and_loses_no_column():
    table = [tables.Column("Rank", ["1"]), tables.Column("Strategy", ["a_very_long_name_" * 4], is_text=True)]
    table += [tables.Column(f"M{number}", ["-1.2345"], essential=number < 6) for number in range(14)]
    for narrow, shown in ((False, 14), (True, 6)):
        text = latex.as_latex(table, "50% of {x}", [], narrow=narrow)
        assert re.findall(r"& M(\d+)", text) == [str(number) for number in range(shown)]
        assert text.count(r"\toprule") == text.count("p{") == 2
        assert r"\caption{50\% of \{x\}}" in text
