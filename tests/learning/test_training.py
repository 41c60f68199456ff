"""Data sets and terms in PyTorch, and the example that trains on them."""

import re
import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from learning.cases import DOWNLINK, KINDS
from numpy.testing import assert_allclose

import xlmimo
from xlmimo.learning.datasets import dataset

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def example():
    return SimpleNamespace(**runpy.run_path(ROOT / "examples/learning/learned_power.py"))


@pytest.fixture(scope="module")
def model(example):
    return example.train(dataset(32, **DOWNLINK), dataset(4, "validation", **DOWNLINK), epochs=15)


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaders_batch_gives_the_ranked_se_in_single_precision(kind):
    data = dataset(3, "test", **KINDS[kind])
    batch = next(iter(torch.utils.data.DataLoader(data, batch_size=3)))
    terms = data.terms(batch)
    wild = torch.rand(3, *terms.shape, generator=torch.Generator().manual_seed(0)).requires_grad_()
    power = terms.project(wild)
    se, answers = terms.se(power), iter(power)
    board = xlmimo.compare(
        strategy="cell_free_greedy", power_control=lambda *_: next(answers), drops=3, **KINDS[kind]
    )
    assert se.dtype == torch.float32
    assert_allclose(se.detach().ravel(), board.samples["se"], rtol=1e-5)

    for scale in (0, 1e-40, 1e20):
        extreme = (scale * wild).detach().requires_grad_()
        assert torch.autograd.grad(terms.se(terms.project(extreme)).sum(), extreme)[0].isfinite().all()
    elsewhere = data.terms({name: tensor.to("meta") for name, tensor in batch.items()})
    assert elsewhere.se(elsewhere.project(wild.to("meta"))).is_meta


def test_training_lifts_the_model_from_equal_powers_to_above_fractional(example, model):
    rules = {name: name for name in ("max_min", "fractional", "equal")}
    rules |= {"trained": model, "untrained": example.LearnedPower()}
    board = xlmimo.compare(strategy="cell_free_greedy", power_control=rules, drops=6, **DOWNLINK)
    se = board.leaderboard.set_index("entry")["min_se"]
    assert se["untrained"] == pytest.approx(se["equal"], rel=1e-5)
    assert se["max_min"] > se["trained"] > max(se["fractional"], se["equal"])


def test_renumbering_a_network_of_another_size_renumbers_the_powers(model):
    problem = xlmimo.problems(1, **DOWNLINK | {"num_users": 5, "array.num_subarrays": 11})[0]
    plan = problem.solve("cell_free_greedy", pilot_length=2)
    plan = replace(plan, pilots=np.where(np.arange(5) == 1, -1, plan.pilots))
    rng, network = np.random.default_rng(0), problem.network
    order = np.ix_(users := rng.permutation(5), rng.permutation(11))
    other = replace(
        problem, network=replace(network, los=network.los[order], covariance=network.covariance[order])
    )
    power = model(problem, plan).numpy()
    assert np.isfinite(power).all() and not power[1].any()
    renumbered = model(other, xlmimo.Allocation(plan.pilots[users], plan.serving[order], 2))
    assert_allclose(renumbered, power[order], rtol=1e-3, atol=1e-9)


def test_saved_weights_give_the_same_rule(example, model, tmp_path):
    torch.save(model.state_dict(), tmp_path / "model.pt")
    data = dataset(2, **DOWNLINK)
    terms = data.terms(data[:])
    assert torch.equal(example.load(tmp_path / "model.pt").powers(terms), model.powers(terms))


def test_the_manual_runs_and_lists_the_arrays(tmp_path, monkeypatch):
    pytest.importorskip("gymnasium")
    page, names = (ROOT / "docs/learning.md").read_text(encoding="utf-8"), {}
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["layer"].weight.grad.abs().sum() > 0
    data = names["data"]
    assert all(f"`{name}`" in page for name in data.arrays.keys() - vars(data.terms(data[0])).keys())
