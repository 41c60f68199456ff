"""`compare`: its numbers, its cache, and what a wrong strategy can and cannot do."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pipeline.lab import REPOSITORY
from pipeline.run.own_files import edit, write
from scipy import stats

import xlmimo
from xlmimo.comparison.ranking import Record
from xlmimo.config.composer import Composer
from xlmimo.pipeline import Drop, runner
from xlmimo.pipeline.run.preparation import prepare

SMALL = ("precision=smoke", "array.num_subarrays=4", "array.antennas=4", "subarrays_per_user=2")
TOP = "import numpy as np\nimport xlmimo\nfrom xlmimo import Allocation\n\n"
PLAIN = f"{TOP}def rule(problem):\n    return Allocation(np.arange(6) % 2, problem.serving, 2)\n"
WRONG = f"""{TOP}
def raises(problem, offset):
    return deeper(problem, offset)

def deeper(problem, offset):
    state = problem.network.gain.sum() + offset, problem.seed, problem.scheme, problem.network.impairments
    raise LookupError(*map(str, state), np.random.random(), problem.power_control, problem.serving.sum())

def exits(problem):
    raise SystemExit(0)

def loud(problem):
    return Allocation(np.zeros(6), problem.serving, 1, power=1.0)

def short(problem):
    return Allocation(np.zeros(5), problem.serving[:5], 1)

def picky(problem):
    return Allocation(np.where(np.arange(6) == problem.order[0], 0, -1), problem.serving, 1)

def greedy(problem):
    return Allocation(np.zeros(6), np.ones_like(problem.serving), 1)

def meddles(problem):
    for array in (problem.network.power, problem.network.los, problem.network.covariance):
        array.setflags(write=True)
        array *= 100
    return Allocation(np.zeros(6), problem.serving, 1)

def peeks(problem):
    allocation = Allocation(np.zeros(6), problem.serving, 1)
    fading = dict(realizations=32, seed=problem.seed)
    own = xlmimo.spectral_efficiency(problem.network, allocation, "centralized", **fading)
    print("peeked", own.min(), problem.score(allocation).min())
    return allocation
"""


@pytest.fixture
def compare(call, monkeypatch):
    """Runs a small comparison without figures or MLflow, and returns its folder."""
    write({"first.py": PLAIN, "second.py": PLAIN, "wrong.py": WRONG})
    write({"strategy/raises.yaml": "_target_: wrong.raises\noffset: 1.0e-12\n"})
    monkeypatch.setattr(runner, "render_once", lambda *_: {})
    composer = Composer()

    def compare(*strategies, **values):
        values = {"num_users": 6, "drops": 3, "strategy": list(strategies)} | values
        return runner.run_job(prepare(composer.request(["experiment=compare", *SMALL], values)), Path("run"))

    return compare


def board(folder):
    return pd.read_csv(folder.path / "leaderboard.csv").set_index("strategy")


def test_the_numbers_are_the_librarys(compare):
    rows = board(
        compare("random", "first.rule", rank_by="mean_se", objective="min_se", reference="first.rule")
    )
    se = {"random": [], "first.rule": []}
    for drop in (Drop(0, index) for index in range(3)):
        network = xlmimo.draw_network(6, drop.seed, num_subarrays=4, antennas=4)
        best = {"pilot_length": "best", "realizations": 8, "seed": drop.seed, "subarrays_per_user": 2}
        own = xlmimo.Allocation(np.arange(6) % 2, xlmimo.select_subarrays(network, 2), 2)
        for name, allocation in zip(se, (xlmimo.allocate(network, "random", **best), own), strict=True):
            fading = {"realizations": 32, "seed": drop.seed_for("scoring")}
            se[name].append(xlmimo.spectral_efficiency(network, allocation, "centralized", **fading))
    for name, values in se.items():
        expected = np.min(values, axis=1).mean(), np.percentile(values, 5), np.mean(values)
        assert list(rows.loc[name, ["min_se", "p5_se", "mean_se"]]) == pytest.approx(expected)
    paired = stats.ttest_rel(*(np.mean(values, axis=1) for values in se.values())).confidence_interval()
    ends = rows.loc["random", ["mean_se_difference_ci_low", "mean_se_difference_ci_high"]]
    assert list(ends) == pytest.approx(list(paired))
    assert rows["tied_with"].notna().all() == (paired.low <= 0 <= paired.high)
    assert rows["mean_se"].is_monotonic_decreasing
    assert list(rows.loc["first.rule", ["pilot_length", "subarrays_per_user"]]) == [2, 2]


def test_the_percentiles_interval_covers_the_truth_as_often_as_it_says():
    generator, covered = np.random.default_rng(0), []
    for _ in range(100):
        se = generator.normal(size=(32, 1)) + generator.normal(size=(32, 8))  # a drop's UEs are correlated
        values = {"se": se.ravel(), "min_se": se.min(axis=1)}
        _, low, high = Record(None, values, *np.indices(se.shape).reshape(2, -1)).score("p5_se")
        covered.append(low <= stats.norm.ppf(0.05) * np.sqrt(2) <= high)
    assert 0.86 <= np.mean(covered) < 1


def test_only_an_edited_or_added_strategy_is_computed(compare, capsys):
    def computed(*strategies, **values):
        return compare(*strategies, **values).record["computed_drops"]

    assert computed("one_pilot", "first.rule") == 6
    assert computed("second.rule", "first.rule", "one_pilot", reference="one_pilot") == 3
    assert "second.rule cannot be told apart from first.rule" in capsys.readouterr().out
    edit("second.py", "serving, 2", "serving, 3")
    assert computed("one_pilot", "first.rule", "second.rule") == 3
    assert list(pd.read_csv("run/leaderboard.csv").sort_values("strategy")["pilot_length"]) == [2, 1, 3]


def test_a_cheat_does_not_win(compare, capsys):
    folder = compare("wrong.greedy", "wrong.picky", "wrong.meddles", "wrong.peeks", "one_pilot")
    rows, printed = board(folder), capsys.readouterr().out
    assert folder.error is None
    assert rows["min_se"].idxmax() == "wrong.greedy" == rows.index[-1]
    assert np.isnan(rows.loc["wrong.greedy", "rank"])
    assert list(rows.loc["wrong.picky", ["min_se", "unscheduled", "rank"]]) == [0, 5, 4]
    assert rows.loc["wrong.meddles", "mean_se"] == rows.loc["one_pilot", "mean_se"]
    seen = np.array(re.findall(r"peeked (\S+) (\S+)", printed), float).mean(axis=0)
    assert not np.isclose(seen, rows.loc["wrong.peeks", "min_se"], rtol=1e-6).any()
    assert "wrong.greedy has no rank" in printed
    assert r"wrong.picky leaves out 5 UEs per drop" in Path("run/leaderboard.tex").read_text()


def test_a_failure_is_named_and_the_others_are_ranked(compare):
    folder = compare("wrong.loud", "wrong.short", "wrong.exits", "one_pilot")
    assert list(board(folder).index) == list(board(folder)["reference"]) == ["one_pilot"]
    assert re.match(r"strategy=wrong.loud, drop 0: .*power\[0\]=1 is above", folder.failed["wrong.loud"])
    assert re.match(r"strategy=wrong.short, drop 0: .*\(5, 4\)", folder.failed["wrong.short"])
    assert "SystemExit(0)" in folder.error


def test_the_saved_call_raises_the_same_error(compare):
    setting = {"operation": "distributed", "combiner": "mr", "power_control": "fractional"}
    folder = compare("raises", **setting, **{"impairments.ue_evm": 0.1})
    assert re.findall(r'File ".*/(\S+)", line \d+, in (\w+)', folder.error) == [
        ("wrong.py", "raises"),
        ("wrong.py", "deeper"),
    ]
    with pytest.raises(LookupError) as again:
        runpy.run_path("run/failed_raises.py")
    del sys.modules["wrong"]
    assert f"strategy=raises, drop 0: {again.value!r}" in folder.error


def test_a_file_gives_all_its_users_also_in_the_downlink(call):
    xlmimo.save_network(xlmimo.draw_network(18, num_subarrays=4, antennas=2), "site.npz")
    write({"a_b$%$.yaml": "_target_: one_pilot\n"})
    asked = "network.path=site.npz", "direction=downlink", "combiner=mr", "strategy=['a_b$%$']", "drops=1"
    printed = call("experiment=compare", "precision=smoke", *asked, "hydra.run.dir=run")
    assert "of one network" in printed
    assert "18 UEs, coherence length 10, centralized downlink with mr" in printed
    assert r"& a\_b\$\%\$ &" in Path("run/leaderboard.tex").read_text()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"reference": "joint"}, "reference='joint': must be one of one_pilot"),
        ({"rank_by": "speed"}, "rank_by=speed: must be one of min_se"),
        ({"baseline_pilots": 3}, "none of these strategies"),
        ({"options.alpha": 1}, "no strategy or power rule here"),
    ],
)
def test_a_setting_without_meaning_is_refused(compare, values, cause):
    with pytest.raises(xlmimo.InputError, match=cause):
        compare("one_pilot", **values)


def test_the_manual_leads_from_an_empty_folder_to_a_figure_and_a_table(call):
    page = (REPOSITORY / "docs" / "own-method.md").read_text()
    files = dict(re.findall(r"Save this as `(\S+)`.*?```\w+\n(.*?)```", page, re.DOTALL))
    commands = re.findall(r"^    xlmimo (.*)", page, re.MULTILINE)
    assert (len(files), len(commands)) == (2, 3)
    readme = (REPOSITORY / "README.md").read_text()
    assert files["my_methods.py"] in readme
    assert f"xlmimo {commands[0]}" in readme
    write(files)
    for command in commands:
        assert re.search(r"^ +1  \w+", call(*shlex.split(command), *SMALL), re.MULTILINE)
    promised = re.findall(r"`(\w+\.(?:pdf|csv|tex))`", page)
    assert len(promised) == 5
    assert all(Path("paper", name).stat().st_size for name in promised)
    results = pd.read_csv("paper/results.csv")
    assert set(results["strategy"]) == {"random", "two_pilots"}
    assert set(results.query("strategy == 'two_pilots' and metric == 'pilot_length'")["mean"]) == {2}
