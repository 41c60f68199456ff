"""The paper's experiments with a user's own strategies and deployment."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from xlmimo.study.style import select

METHODS = """
import numpy as np
import xlmimo
from xlmimo.pipeline import Drop

def together(problem):
    assert problem.seed not in [Drop(0, index).seed for index in range(2)]  # which the score is sampled with
    return xlmimo.Allocation(np.zeros(problem.network.num_users, dtype=int), problem.serving, 1)

def only_the_best(problem):
    pilots = problem.nobody()
    pilots[problem.order[0]] = 0
    return problem.allocation(pilots)

def small(num_users, seed):
    return xlmimo.draw_network(num_users, seed, num_subarrays=4, antennas=4)
"""
NAME = "_a$^$b"  # Matplotlib would hide it, or fail to typeset it


@pytest.mark.parametrize("name", ["min_se", "exhaustive"])
def test_a_users_strategies_on_a_users_deployment(call, lab, monkeypatch, name):
    (lab.folder / "mine.py").write_text(METHODS)
    (lab.folder / f"{NAME}.yaml").write_text("_target_: mine.together\n")
    (lab.folder / "deployment").mkdir()
    (lab.folder / "deployment" / "small.yaml").write_text("_target_: mine.small\n")
    legends, save = [], Figure.savefig

    def keep_legend(figure, *arguments, **options):
        legends.append([text.get_text() for text in figure.legends[0].get_texts()])
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep_legend)
    strategies = f"strategy=[one_pilot,'{NAME}',mine.only_the_best,max_min_measured_switch]"
    settings = "precision=smoke", "num_users=3", "deployment=small", "operation=distributed", strategies
    output = call("--config-dir", ".", f"experiment={name}", *settings, "hydra.run.dir=run")

    table = select(pd.read_csv(lab.folder / "run" / "results.csv"), metric="min_se")
    ours, same, cheat = (
        select(table, strategy=each)["mean"] for each in ("one_pilot", NAME, "mine.only_the_best")
    )
    assert list(same) == list(ours) and ours.all()
    assert list(cheat > 0) == ([True, False, False] if name == "min_se" else [False, False])
    assert {NAME, "mine.only_the_best"} <= set(legends[0])
    assert "measured U_switch: " in output
    assert pd.read_csv(lab.folder / "run" / "claims.csv")["note"].str.contains("come from mine.small").all()
