"""`experiment=compare`: its numbers, its cache, and what it keeps of a method that fails."""

import re
import runpy
import shlex
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pipeline.lab import REPOSITORY
from pipeline.run.own_files import edit, write
from scipy import stats

import xlmimo
from xlmimo.config.composer import Composer
from xlmimo.pipeline import Drop, runner
from xlmimo.pipeline.run.preparation import prepare

SMALL = ("precision=smoke", "array.num_subarrays=4", "array.antennas=4", "subarrays_per_user=2")
SMALL_IN_PYTHON = {"precision": "smoke", "array": {"num_subarrays": 4, "antennas": 4}}
SMALL_IN_PYTHON |= {"subarrays_per_user": 2, "parallel": {"n_jobs": 1}}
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

def rule(problem, allocation, exponent=1):
    raise LookupError(str(allocation.pilots), exponent, problem.min_se, np.random.random())

def late(problem, allocation):
    return None if problem.seed == {Drop(0, 1).seed} else allocation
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


def test_the_command_gives_the_numbers_of_the_call(compare, monkeypatch):
    write({"mine.py": f"{TOP}def top(problem, allocation, se):\n    return se.max()\n"})
    settings = {"power_control": [False, "fractional"], "rank_by": "mine.top", "min_se": 0.1}
    settings |= {"channel.power_dbm": [10, 20], "options.pilot_length": 3, "drops": 2, "num_users": 6}
    folder = compare("random", "first.rule", **settings)
    monkeypatch.syspath_prepend(".")
    called = xlmimo.compare(strategy=["random", "first.rule"], **SMALL_IN_PYTHON | settings)
    del sys.modules["mine"], sys.modules["first"]
    assert folder.contents["samples.csv"].equals(called.samples)
    times = ["planning_time_s", "rule_time_s"]
    written = folder.contents["leaderboard.csv"].drop(columns=times)
    assert written.equals(called.leaderboard.drop(columns=times))
    assert len(folder.table.query("metric == 'p5_se'").dropna()) == len(written) == 8


def test_only_an_edited_or_added_strategy_is_computed(compare, capsys):
    def computed(*strategies, **values):
        return compare(*strategies, **values).record["computed_drops"]

    assert computed("one_pilot", "first.rule") == 6
    assert computed("second.rule", "first.rule", "one_pilot", reference="one_pilot") == 3
    assert re.search("second.rule(, | and )first.rule.* cannot be told apart", capsys.readouterr().out)
    edit("second.py", "serving, 2", "serving, 3")
    assert computed("one_pilot", "first.rule", "second.rule") == 3
    assert list(pd.read_csv("run/leaderboard.csv").sort_values("strategy")["pilot_length"]) == [2, 1, 3]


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


def test_a_rule_that_fails_costs_only_its_own_entry_and_the_saved_call_repeats_it(compare):
    rules = ["wrong.rule", False, "wrong.late", "equal"]
    folder = compare("random", power_control=rules, min_se=0.1, **{"options.exponent": 3})
    assert set(board(folder)["entry"]) == {"none", "equal"}
    assert list(folder.failed) == ["random + wrong.rule", "random + wrong.late"]
    assert folder.failed["random + wrong.late"].startswith("strategy=random + wrong.late, drop 1:")
    assert set(folder.table["power_control"]) == {"none", "equal"}
    with pytest.raises(LookupError) as again:
        runpy.run_path("run/failed_random+wrong.rule.py")
    del sys.modules["wrong"]
    assert again.value.args[1:3] == (3, 0.1)
    assert f"strategy=random + wrong.rule, drop 0: {again.value!r}" in folder.error


@pytest.mark.slow
def test_a_file_gives_all_its_users_also_in_the_downlink(call):
    xlmimo.save_network(xlmimo.draw_network(18, num_subarrays=4, antennas=2), "site.npz")
    write({"a_b$%$.yaml": "_target_: one_pilot\n"})
    asked = "network.path=site.npz", "direction=downlink", "combiner=mr", "strategy=['a_b$%$']", "drops=1"
    printed = call("experiment=compare", "precision=smoke", *asked, "hydra.run.dir=run")
    printed = " ".join(printed.split())
    assert "of one network (site.npz)" in printed
    assert "18 UEs, coherence length 10, centralized downlink with mr" in printed
    assert r"& a\_b\$\%\$ &" in Path("run/leaderboard.tex").read_text()


@pytest.mark.slow
def test_the_manual_leads_from_an_empty_folder_to_figures_and_tables(call, monkeypatch):
    page = (REPOSITORY / "docs" / "own-method.md").read_text()
    files = dict(re.findall(r"Save this as `(\S+)`.*?```\w+\n(.*?)```", page, re.DOTALL))
    scripts = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[1:]
    commands = re.findall(r"^    xlmimo (.*)", page, re.MULTILINE)
    assert (len(files), len(scripts), len(commands)) == (2, 2, 2)
    write(files)
    monkeypatch.syspath_prepend(".")
    monkeypatch.setattr(xlmimo, "compare", partial(xlmimo.compare, **SMALL_IN_PYTHON), raising=False)
    exec("\n".join(scripts), names := {})
    del sys.modules["my_methods"]
    assert names["board"].leaderboard["entry"][0] == "max_min"
    promised = re.findall(r"`(\w+\.(?:pdf|csv|tex))`", page)
    assert len(promised) == 6
    assert all(Path("paper", name).stat().st_size for name in promised)
    monkeypatch.setattr(runner, "render_once", lambda *_: {})
    for command in commands:
        assert re.search(r"^ +1  \w+", call(*shlex.split(command), *SMALL), re.MULTILINE)
    results = pd.read_csv("run/results.csv")
    assert set(results["strategy"]) == {"random", "two_pilots"}
    assert set(results.query("strategy == 'two_pilots' and metric == 'pilot_length'")["mean"]) == {2}
    assert "with: xlmimo experiment=compare 'strategy=[random," in Path("run/leaderboard.tex").read_text()
