"""The numbers of `predictors` are those of the public functions."""

import numpy as np
import pandas as pd
import pytest

from xlmimo import spectral_efficiency
from xlmimo.experiments import predictors
from xlmimo.experiments.shared.accuracy import cases_over_users
from xlmimo.pipeline import Drop
from xlmimo.study.style import select

DROP = Drop(5, 0)


def value(rows, **point):
    return select(rows, **point)["value"].item()


@pytest.mark.filterwarnings("ignore:the asymptotic SINR is 0")
@pytest.mark.parametrize("operation", ["centralized", "distributed"])
def test_predictors(job_of, operation):
    settings = job_of("predictors", "precision=smoke", "num_users=[3,6]", "pilots=reuse").settings
    rows = pd.DataFrame(predictors.simulate(settings, DROP))
    for case in cases_over_users(settings, DROP):
        own = select(rows, operation=operation, metric="mnae_percent", **case.point)
        question = case.network, case.allocation, operation
        scheduled = case.allocation.scheduled
        true = spectral_efficiency(*question, realizations=settings["realizations"], seed=DROP.seed)[
            scheduled
        ]
        answers = {form: {"method": form} for form in ("asymptotic", "ergodic", "fixed_point")}
        answers["monte_carlo_8"] = {"realizations": 8, "seed": DROP.seed_for("few_realizations", 8)}
        # Under reuse the paper switches at 16 or 4 UEs without correlation, and at once with it.
        limit = (16 if operation == "centralized" else 4) * (case.point["correlation"] == "uncorrelated")
        answers["switched"] = answers["asymptotic" if scheduled.sum() <= limit else "ergodic"]
        for method, how in answers.items():
            error = np.abs(spectral_efficiency(*question, **how)[scheduled] / true - 1).mean()
            assert value(own, method=method) == pytest.approx(100 * error), method


@pytest.mark.slow
def test_the_command_draws_both_figures(call, lab):
    call("experiment=predictors", "precision=smoke", "array.antennas=4", "pilots=reuse", "hydra.run.dir=run")
    assert {path.name for path in lab.folder.glob("run/*.pdf")} == {"predictors.pdf", "predictors_time.pdf"}
