"""The means and intervals that every result carries, and the rows that they come from."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from xlmimo.checks import InputError
from xlmimo.pipeline import Drop
from xlmimo.pipeline.run.cache import DropCache, encode
from xlmimo.pipeline.run.sources import Sources
from xlmimo.study import statistics
from xlmimo.study.csv_files import csv_text


def test_every_route_gives_students_interval(tmp_path):
    values = 1e6 + np.random.default_rng(0).normal(size=9)  # a naive sum of squares would lose the spread
    cache = DropCache(tmp_path, Sources.here("study"), 9)
    for index, value in enumerate(values):
        rows = [{"load": 2, "metric": "sparse", "value": value}] if index % 4 == 0 else []
        rows += [{"metric": "once", "value": value}] if index == 5 else []
        cache.store(index, encode([*rows, {"metric": "all", "value": value}]), {})
    drops = [cache.rows(index) for index in range(9)]
    streamed = statistics.aggregate_drops(drops)
    for table in (streamed, statistics.aggregate(statistics.collect_samples(drops))):
        rows = table.set_index("metric")[statistics.STATISTICS]
        for metric, sample in (("all", values), ("sparse", values[::4])):
            expected = [sample.mean(), *stats.ttest_1samp(sample, 0).confidence_interval(0.95)]
            assert list(rows.loc[metric]) == pytest.approx([*expected, len(sample)], rel=0, abs=1e-8)
            assert statistics.interval(sample) == pytest.approx(expected, rel=0, abs=1e-8)
        np.testing.assert_equal(list(rows.loc["once"]), [values[5], np.nan, np.nan, 1])
    assert csv_text(streamed).splitlines()[1].startswith("2,sparse,")


def test_a_missing_value_spoils_its_mean_and_no_other():
    samples = pd.DataFrame({"drop": [0, 0, 1, 0, 1], "metric": list("aaabb"), "value": [1, np.nan, 3, 1, 3]})
    table = statistics.aggregate(samples)
    np.testing.assert_equal(table[["mean", "drops"]].to_numpy(), [[np.nan, 2], [2, 2]])
    assert list(table["ci_low"].isna()) == [True, False]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([{"metric": "se", "value": np.nan}], "must be a finite number"),
        ([{"metric": "se", "value": np.ones(2)}], "must be a finite number"),
        ([{"value": 1}], "needs a metric"),
        ([{"metric": "se", "value": 1}] * 2, "two rows for"),
        ([{"metric": "se", "mean": 1, "value": 1}], "mean cannot be a row's key"),
    ],
)
def test_a_row_that_would_spoil_a_mean_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        encode(rows)


def test_seeds_never_change_and_never_coincide():
    assert Drop(0, 0).seed == 4710942582121664895  # published numbers depend on it
    drops = [Drop(run, index) for run in range(12) for index in range(12)]
    seeds = [seed for drop in drops for seed in (drop.seed, drop.seed_for(1, 2), drop.seed_for(12))]
    assert len(set(seeds)) == len(seeds)


def test_a_table_keeps_every_digit_and_runs_no_formula():
    table = pd.DataFrame({"name": ["=1+1", 'a,"b"'], "mean": [-1 / 3, 1e-300]})
    read = pd.read_csv(io.StringIO(csv_text(table)))
    assert list(read["name"]) == ["'=1+1", 'a,"b"']
    assert list(read["mean"]) == [-1 / 3, 1e-300]
