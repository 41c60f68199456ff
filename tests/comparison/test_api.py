"""`xlmimo.compare`: what it takes, and that it cannot be won unfairly."""

import subprocess
import sys
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import xlmimo
from xlmimo import Allocation

SMALL = {"array.num_subarrays": 4, "array.antennas": 4, "subarrays_per_user": 2, "num_users": 6, "drops": 3}
QUICK = {"realizations": 32, "search_realizations": 8, "parallel.n_jobs": 1}
EXACT = {"combiner": "mr", "method": "closed_form"}


def compare(strategy, **settings):
    return xlmimo.compare(strategy=strategy, **SMALL | QUICK | settings)


def by_entry(board):
    return board.leaderboard.set_index("entry")


def words(board):
    return " ".join(str(board).split())


def dealt(problem, length=2):
    return Allocation(np.arange(problem.network.num_users) % length, problem.serving, length)


def quiet(problem):
    return replace(dealt(problem), power=problem.network.power / 2)


def picky(problem):
    return Allocation(np.where(np.arange(6) == problem.order[0], 0, -1), problem.serving, 1)


def test_a_cheat_does_not_win():
    peeked = []

    def greedy(problem):
        return Allocation(np.zeros(6), np.ones_like(problem.serving), 1)

    def meddles(problem):
        network = problem.network
        for array in (network.power, network.los, network.covariance):
            array.setflags(write=True)
            array *= 100
        return dealt(problem, 1)

    def peeks(problem):
        allocation, fading = dealt(problem, 1), {"realizations": 32, "seed": problem.seed}
        own = xlmimo.spectral_efficiency(problem.network, allocation, "centralized", **fading)
        peeked.append([own.min(), problem.score(allocation).min()])
        return allocation

    board = compare([greedy, picky, meddles, peeks, "one_pilot"])
    rows = by_entry(board)
    assert rows["min_se"].idxmax() == "greedy" == rows.index[-1]
    assert pd.isna(rows.loc["greedy", "rank"])
    assert list(rows.loc["picky", ["min_se", "unscheduled", "rank"]]) == [0, 5, 4]
    assert rows.loc["meddles", "mean_se"] == rows.loc["one_pilot", "mean_se"]
    assert not np.isclose(np.mean(peeked, axis=0), rows.loc["peeks", "min_se"], rtol=1e-6).any()
    assert "greedy has no rank" in str(board)
    assert "picky leaves out 5 UEs per drop" in board.files()["leaderboard.tex"]


def test_budgets_bind_everyone():
    def crowded(problem):
        return Allocation(np.zeros(6), np.tile([1, 0, 0, 0], (6, 1)), 1)

    board = compare(
        [partial(dealt, length=3), crowded, "random"], pilot_length=[2, 3], max_users_per_subarray=4
    )
    unranked = board.leaderboard[board.leaderboard["rank"].isna()]
    expected = {(2, "dealt(length=3)"), (2, "crowded"), (3, "crowded")}
    assert set(zip(unranked["pilot_budget"], unranked["entry"], strict=True)) == expected
    assert "exceeds the budget of 2 pilots in 3 of 3 drops" in str(board)
    assert "lengths differ" not in str(board)


def test_rules_after_one_strategy_are_ranked_whatever_its_serving_sets():
    board = compare(
        "cell_free_greedy", subarrays_per_user=1, baseline_pilots=6, power_control=[False, "fractional"]
    )
    assert board.leaderboard[["rank", "subarrays_per_user"]].to_numpy().tolist() == [[1, 4], [2, 4]]
    assert "cell_free_greedy planned once" in words(board)
    assert "It exceeds subarrays_per_user=1. That costs no rank here" in words(board)


def test_a_long_table_gives_its_ties_by_rank():
    text = str(compare([partial(dealt, length=length) for length in range(1, 7)], drops=1))
    assert "cannot be told apart: 1 to 6." in text


def test_the_text_is_wrapped_and_explains_the_columns_once():
    board = compare([dealt, "one_pilot"], pilot_length=[2, 3], **{"impairments.ue_evm": [0.1]} | EXACT)
    assert max(len(line) for line in str(board).splitlines() if "  " not in line) <= 100
    assert words(board).count("3 XL-MIMO drops: 4 subarrays of 4 antennas, 6 UEs") == 2
    assert words(board).count("ue_evm 0.1") == 2
    assert words(board).count("Rank and difference") == 1
    assert board.files()["leaderboard.tex"].count("Rank and difference") == 2


def test_without_a_budget_the_board_says_what_the_pilots_did():
    text = str(compare(["one_pilot", "orthogonal"], coherence_length=6))
    assert "There is no pilot budget, and the pilot lengths differ." in text
    assert "The pilots of orthogonal fill the block of 6 symbols in 3 of 3 drops" in text


def test_powers_are_never_hidden():
    def quiet_pilots(problem):
        return replace(dealt(problem), pilot_power=problem.network.power / 2)

    board = compare([dealt, quiet])
    assert by_entry(board)["powers"].to_dict() == {"dealt": "full", "quiet": "own"}
    assert "own powers for quiet and otherwise no power control" in words(board)
    board = compare([dealt, quiet, "joint"], power_control="max_min", drops=1)
    assert set(board.leaderboard["powers"]) == {"max_min"}
    assert "quiet sets powers of its own, which max_min replaced" in str(board)
    assert "joint sets" not in str(board)
    board = compare(quiet_pilots, power_control=["scalable_fractional", "fractional"], drops=1)
    expected = {"scalable_fractional": "own + scalable_fractional", "fractional": "fractional"}
    assert by_entry(board)["powers"].to_dict() == expected
    assert "quiet_pilots sets powers of its own, which fractional replaced" in str(board)
    assert [line for line in str(board).splitlines() if "pilots' powers too" in line] == [
        "fractional sets the pilots' powers too, not only the data's."
    ]


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_rules_share_one_plan_and_are_shown_beside_the_optimum(direction):
    plans = []

    def counted(problem):
        plans.append(problem.power_control)
        return dealt(problem)

    def faint(problem, allocation):
        return np.full(6, 0.01) if direction == "uplink" else 0.001 * allocation.serving

    exact = (
        EXACT | {"direction": direction} | ({"operation": "distributed"} if direction == "downlink" else {})
    )
    best = {"uplink": "max_min_data", "downlink": "max_min"}[direction]
    rows = by_entry(compare(counted, power_control=["equal", best, faint], **exact))
    assert plans == [None] * 3
    assert rows.index[0] == best
    assert list(rows["gap_to_optimum"]) == pytest.approx(
        list(1 - rows["min_se"] / rows["min_se"].max()), abs=1e-3
    )
    alone = by_entry(compare(dealt, power_control=faint, **exact))
    assert alone.loc["dealt", "mean_se"] == rows.loc["faint", "mean_se"]


def test_rules_after_one_strategy_are_timed_without_its_plan(monkeypatch):
    clock = [0]
    monkeypatch.setattr("xlmimo.comparison.trial.time", SimpleNamespace(perf_counter=lambda: clock[0]))

    def taking(seconds, result):
        clock[0] += seconds
        return result

    rules = {"slow": lambda _, allocation: taking(2, allocation), "equal": "equal"}
    board = compare(lambda problem: taking(70, dealt(problem)), power_control=rules, drops=1)
    assert by_entry(board).loc["slow", ["planning_time_s", "rule_time_s"]].tolist() == [72, 2]
    assert " 2.0000" in str(board)


@pytest.mark.parametrize("field", ["pilot_power", "serving"])
def test_weak_pilots_or_fewer_subarrays_do_not_close_the_gap(field):
    def weak(problem, allocation):
        values = {"pilot_power": 1e-6, "serving": xlmimo.select_subarrays(problem.network, 1)}
        worse = replace(allocation, **{field: values[field]})
        return problem.solve(lambda _: worse, power_control="max_min_data")

    rows = by_entry(compare(dealt, power_control=["max_min_data", weak], **EXACT))
    assert rows.loc["weak", "gap_to_optimum"] == pytest.approx(
        1 - rows["min_se"].min() / rows["min_se"].max(), abs=1e-3
    )
    assert rows.loc["weak", "gap_to_optimum"] > 0.1


def test_weights_that_the_score_ignores_are_pointed_out():
    def fusing(problem):
        return replace(dealt(problem), weights=problem.network.gain)

    text = words(compare([fusing, "max_min"], operation="distributed", drops=1))
    assert "fusing returns fusion weights" in text
    assert "max_min returns" not in text


def test_no_gap_is_shown_without_a_proof():
    assert "gap_to_optimum" not in compare(dealt, power_control="equal").leaderboard


def test_any_metric_ranks_and_is_the_objective():
    aims = []

    def aiming(problem):
        aims.append(problem.objective)
        return dealt(problem, 1)

    def best_se(problem, allocation, se):
        return se.max()

    board = compare([aiming, partial(dealt, length=6)], rank_by=best_se, metrics=["sum_se"])
    rows, by_drop = by_entry(board), board.samples.groupby(["entry", "drop"])["se"]
    assert set(aims) == {best_se}
    assert rows["best_se"].is_monotonic_decreasing
    for name, values in (("best_se", by_drop.max()), ("sum_se", by_drop.sum())):
        assert rows[name].to_dict() == pytest.approx(values.groupby("entry").mean().to_dict())
    compare(aiming, rank_by=best_se, objective="mean_se", drops=1)
    assert aims[-1] == "mean_se"


@pytest.mark.parametrize("floor", [None, 1e-4])
def test_nobody_wins_on_energy_by_serving_fewer(floor):
    rows = by_entry(compare([picky, dealt, quiet], rank_by="watts", min_se=floor))
    assert rows["watts"].idxmin() == "picky"
    assert rows["outage"].to_dict() == {"quiet": 0, "dealt": 0, "picky": 5 / 6}
    assert rows["rank"].dropna().to_dict() == {"quiet": 1, "dealt": 2}
    assert {"energy_efficiency", "active_subarrays", "fronthaul_load"} < set(rows)


def test_a_trace_of_power_is_no_service():
    def token(problem, allocation):
        return np.where(np.arange(6) == problem.order[0], 0.1, 1e-13)

    def silent(problem, allocation):
        return token(problem, allocation).round(3)

    board = compare(dealt, power_control=[False, token, silent], rank_by="energy_efficiency")
    assert by_entry(board)["outage"].to_dict() == {"none": 0, "token": 5 / 6, "silent": 5 / 6}
    assert list(board.leaderboard.dropna(subset="rank")["entry"]) == ["none"]
    assert "silent leaves out 5 UEs per drop" in str(board)


def test_a_plan_that_cannot_know_the_floor_does_not_aim_at_energy():
    aims = []

    def aiming(problem, allocation=None):
        aims.append(problem.objective)
        return allocation or dealt(problem)

    settings = {"power_control": [False, aiming], "rank_by": "watts", "drops": 1}
    assert "aiming planned once for the minimum SE" in words(compare(aiming, min_se=1e-6, **settings))
    compare(aiming, min_se=1e-6, objective="watts", **settings)
    assert aims == ["min_se", "watts", "watts", "watts"]


def test_a_figure_shows_what_was_asked_and_strikes_out_points_without_a_rank():
    def mine(problem, allocation, se):
        return -se.max()

    board = compare([dealt, picky], pilot_length=[1, 2], metrics=["energy_efficiency", mine], min_se=1e-9)
    panels = board.figures()["se_vs_pilot_budget"].axes
    assert [panel.get_ylabel() for panel in panels[3:]] == [
        "Energy efficiency (Mbit/J)",
        "mine",
        "Outage (%)",
    ]
    (struck,) = (line for line in panels[0].lines if line.get_marker() == "x")
    row = board.leaderboard.query("entry == 'dealt' and pilot_budget == 1")
    assert struck.get_xydata().tolist() == [[1, row["min_se"].item()]]
    assert panels[0].dataLim.y0 >= 0 > panels[4].dataLim.y0
    assert "an SE floor of 1e-09" in panels[0].get_title().replace("\n", " ")


@pytest.mark.parametrize(
    ("name", "values"),
    [("channel.power_dbm", [0, 20]), ("array.antennas", ["2x1", 4]), ("impairments.ue_evm", [0, 0.1])],
)
def test_a_point_of_an_axis_is_the_run_with_that_value(name, values):
    rows = compare(dealt, drops=1, **{name: values}).leaderboard
    assert list(rows[name]) == values
    assert rows["mean_se"][0] != rows["mean_se"][1]
    assert rows["mean_se"][1] == compare(dealt, drops=1, **{name: values[1]}).leaderboard["mean_se"][0]


def test_an_option_is_an_axis_for_the_methods_that_leave_it_open():
    methods = {
        "open": dealt,
        "set": partial(dealt, length=5),
        "ours": {"_target_": "random", "pilot_length": 4},
    }
    rows = compare(methods, options={"length": np.array([1, 3])}).leaderboard
    lengths = rows.pivot(index="entry", columns="options.length", values="pilot_length")
    assert lengths.T.to_dict("list") == {"open": [1, 3], "set": [5, 5], "ours": [4, 4]}


def test_every_access_point_serves_at_each_size_of_a_deployment_that_says_so():
    settings = {"array.num_subarrays": [3, 5], "num_users": 2, "drops": 1}
    rows = xlmimo.compare(strategy=dealt, deployment="three_slope", **settings | QUICK).leaderboard
    assert list(rows["subarrays_per_user"]) == [3, 5]


def test_a_function_may_draw_the_networks_and_combine():
    def mine(num_users, seed):
        return xlmimo.draw_network(num_users, seed, num_subarrays=4, antennas=4)

    sizes = {name: value for name, value in SMALL.items() if not name.startswith("array.")}
    board = xlmimo.compare(strategy=dealt, deployment=mine, **sizes | QUICK)
    assert board.samples.equals(compare(dealt).samples)


@pytest.mark.slow
def test_nothing_is_written_until_it_is_saved(tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    board = compare({"<b>$x": dealt, "=1+1": lambda problem: dealt(problem, 1)})
    assert board.plot().number in pyplot.get_fignums()
    pyplot.close()
    assert not list(tmp_path.iterdir())
    assert "<b>" not in board._repr_html_()
    folder = board.save("a/b")
    assert list(pd.read_csv(folder / "samples.csv")["entry"]) == ["<b>$x"] * 18 + ["'=1+1"] * 18
    last_line = (folder / "leaderboard_column.tex").read_text().splitlines()[-1]
    assert last_line.startswith("% Made by xlmimo ")
    assert "xlmimo.compare(strategy={'<b>$x': dealt, '=1+1': <lambda>}, subarrays_per_user=2" in last_line


def test_a_notebook_that_shows_the_returned_figure_has_none_left_to_show_again(monkeypatch):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    figure = compare(dealt, drops=1).plot()
    assert figure.number in pyplot.get_fignums()
    assert figure._repr_mimebundle_(include=None, exclude=None) is None  # so the usual image is taken
    assert figure.number not in pyplot.get_fignums()


def test_watts_and_downlink_se_are_the_librarys():
    settings = EXACT | {"direction": "downlink", "operation": "distributed", "energy.antenna_w": 0.5}
    board = compare(dealt, power_control="max_min", metrics=["watts", "energy_efficiency"], **settings)
    se, watts = [], []
    for problem in xlmimo.problems(3, "test", **SMALL | settings):
        network, plan = problem.network, problem.solve(dealt, power_control="max_min")
        exact = {"precoder": "mr", "method": "closed_form"}
        se.append(xlmimo.downlink_spectral_efficiency(network, plan, "distributed", **exact))
        watts.append(xlmimo.power_consumption(network, plan, se[-1], xlmimo.EnergyModel(antenna_w=0.5)))
    assert list(board.samples["se"]) == pytest.approx(np.ravel(se))
    expected = np.mean(watts), np.mean(20e6 * np.sum(se, axis=1) / watts)
    assert list(board.leaderboard.loc[0, ["watts", "energy_efficiency"]]) == pytest.approx(expected)


def test_a_rule_that_raises_costs_only_its_own_entry():
    with pytest.warns(UserWarning, match="(?s)lambda failed in drop 0: ZeroDivisionError.*test_api.py"):
        board = compare(dealt, power_control=[lambda problem, allocation: 1 / 0, False])
    assert list(board.leaderboard["entry"]) == ["none"]
    assert "lambda failed and is left out" in str(board)
    with pytest.raises(Exception, match="returned None"):
        compare(lambda problem: None)


def test_the_callers_generators_stay_as_they_were():
    generator = np.random.default_rng(1)
    state = generator.bit_generator.state
    compare(lambda problem: dealt(problem, generator.integers(1, 4)))
    assert generator.bit_generator.state == state


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"reference": "joint"}, "reference='joint': must be one of one_pilot"),
        ({"rank_by": "speed"}, "rank_by=speed: must be one of min_se"),
        ({"baseline_pilots": 3}, "none of these strategies"),
        ({"strategy": "random", "baseline_pilots": 3, "pilot_length": 2}, "above the budget"),
        ({"options": {"alpha": 1}}, "no strategy or power rule here"),
        ({"energy.antenna_w": [0.2, 1]}, "antenna_w=1.0: has no effect"),
        ({"metrics": {"min_se": lambda *_: 9}}, "our metrics keep their own names"),
        ({"metrics": {"rank": lambda *_: 9}}, "has a column of this name"),
        ({"power_control": [True, "max_min"]}, "each rule once"),
        ({"power_control": dealt, "strategy": [dealt, 3]}, "strategy=3"),
        ({"power_control": picky}, "must take a Problem and an Allocation"),
        ({"metrics": picky}, r"must take \(problem, allocation, se\)"),
        ({"power_control": []}, "at least one value"),
        ({"direction": "downlink", "power_control": ["equal", "min_power"]}, "needs the floor"),
        ({"pilot_length": [0, 2]}, "pilot_length=0"),
        ({"operation": ["centralized", "distributed"]}, "takes one value"),
        ({"antennas": 1}, "did you mean array.antennas"),
    ],
)
def test_a_setting_without_meaning_is_refused(settings, cause):
    with pytest.raises(xlmimo.InputError, match=cause):
        compare(**{"strategy": "one_pilot"} | settings)


SCRIPT = """\
import os, sys, warnings
import hydra, numpy as np, xlmimo

generator = np.random.default_rng(1)

class Model:
    def __setstate__(self, state):
        print("loaded", flush=True)

    def __getstate__(self):
        return "weights"

    def __call__(self, problem, allocation):
        return generator.uniform(0, 0.1, 6)

@hydra.main(version_base=None)
def main(config):
    settings = {settings} | dict(strategy="one_pilot", power_control=Model(), drops=6)
    alone, shared = (xlmimo.compare(**settings | {{"parallel.n_jobs": jobs}}) for jobs in (1, 2))
    assert alone.samples.equals(shared.samples) and "mlflow" not in sys.modules
    print("second part", flush=True)
    last = xlmimo.problems(2, "test", **settings)[1].seed
    killer = lambda problem: os._exit(7) if problem.seed == last else problem.solve("one_pilot")
    settings |= {{"strategy": {{"killer": killer, "safe": "one_pilot"}}, "parallel.n_jobs": 2, "drops": 2}}
    board = xlmimo.compare(**settings)
    assert board.samples["se"].equals(alone.samples["se"][:12])
    print(board.failed)

main()
"""


@pytest.mark.slow
def test_workers_in_a_hydra_app_load_a_model_once_and_survive_a_killer(tmp_path):
    (tmp_path / "app.py").write_text(SCRIPT.format(settings=SMALL | QUICK))
    done = subprocess.run([sys.executable, "app.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    first, second = done.stdout.split("second part")
    assert 1 <= first.count("loaded") <= 2
    assert "{'killer': 'drop 1: its process ended with EXIT(7)" in second
