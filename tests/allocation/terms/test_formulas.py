"""One formula for NumPy and PyTorch, over batches of powers and of networks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from transcription.cases import random_allocation, random_network

from xlmimo import InputError
from xlmimo.allocation.terms import from_arrays, power_terms, stack
from xlmimo.schemes import Scheme

SCHEMES = {
    "uplink": Scheme("distributed", combiner="mr", weights="equal"),
    "centralized": Scheme("centralized", "downlink", "mr"),
    "distributed": Scheme("distributed", "downlink", "mr"),
}


@pytest.fixture(scope="module", params=SCHEMES)
def many(request):
    networks = [random_network(seed, 4, 5, 2, snr_db=40, los_share=seed / 2) for seed in range(3)]
    return [
        power_terms(network, random_allocation(seed, network), SCHEMES[request.param], 20, 1, 0)
        for seed, network in enumerate(networks)
    ]


@pytest.fixture(scope="module")
def torch():
    return pytest.importorskip("torch")


def powers(terms, *front):
    return np.random.default_rng(0).uniform(0.01, 0.4, (*front, *terms.shape))


@pytest.mark.parametrize("method", ["se", "radiated", "project"])
def test_batches_of_powers_and_of_networks_equal_one_at_a_time(many, method):
    power = powers(many[0], 2, 3)
    expected = [
        [getattr(terms, method)(each) for terms, each in zip(many, row, strict=True)] for row in power
    ]
    assert_allclose(getattr(stack(many), method)(power), expected)
    assert_allclose(getattr(many[0], method)(power[:, 0]), np.array(expected)[:, 0])
    assert_allclose(getattr(stack(many), method)(power[0, 0])[0], expected[0][0])


def test_projection_meets_the_budgets_and_leaves_feasible_powers_alone(many):
    terms = stack(many)
    wild = 4 * powers(terms, 3) - 0.3
    feasible = terms.project(wild)
    assert not feasible[wild < 0].any()
    assert_allclose((terms.radiated(feasible) / terms.budget).max(), 1)
    assert_allclose(terms.project(feasible), feasible)
    assert_array_equal(terms.project(feasible / 2), feasible / 2)


def test_bad_powers_and_arrays_are_refused(many):
    terms = many[0]
    for wrong in (0.1, np.ones(3), np.ones((5, 4, 2))):
        with pytest.raises(InputError, match=r"these terms take \(\.\.\., 4"):
            terms.se(wrong)
    with pytest.raises(InputError, match=r"these terms take \(\.\.\., 3, 4"):
        stack(many).se(powers(terms, 2))
    with pytest.raises(InputError, match="not dBm"):
        terms.se(-powers(terms))
    with pytest.raises(InputError, match="lack budget"):
        from_arrays({"gain": 1})
    with pytest.raises(InputError, match="of one size"):
        stack([terms, stack(many)])


@pytest.mark.slow
def test_a_data_loaders_batch_gives_numpys_values_in_single_precision(many, torch):
    arrays = vars(stack(many))
    rows = [{name: array[row] for name, array in arrays.items()} | {"label": row} for row in range(3)]
    terms = from_arrays(next(iter(torch.utils.data.DataLoader(rows, batch_size=3))))
    for scale in (1, 1e-9):
        power = scale * powers(terms, 3)
        se = terms.se(terms.project(torch.tensor(power, dtype=torch.float32)))
        assert se.dtype == torch.float32
        assert_allclose(se, stack(many).se(stack(many).project(power)), rtol=1e-5)
    assert stack(many).se(torch.ones(terms.shape, device="meta")).device.type == "meta"


@pytest.mark.slow
def test_gradients_are_right_and_finite_at_zero_power(many, torch):
    terms = stack(many[:2])
    power = torch.tensor(powers(terms, 2), requires_grad=True)
    assert torch.autograd.gradcheck(lambda power: terms.se(terms.project(power)), power)
    for kept in (power > 0.2, power > 1):
        partly = (power * kept).detach().float().requires_grad_()
        terms.se(terms.project(partly)).sum().backward()
        assert partly.grad.isfinite().all()
