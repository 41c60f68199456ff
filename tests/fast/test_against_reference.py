"""The accelerators give the reference's numbers on the same draws, and are reached through one door."""

import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from transcription.cases import IMPAIRMENTS, KNOWN_PHASES, OPERATIONS, random_allocation, random_network

import xlmimo
from xlmimo import InputError, reference
from xlmimo.link.model import Model
from xlmimo.link.simulation import Simulation
from xlmimo.schemes import BOUNDS, COMBINERS, WEIGHTS, Scheme, sample_together

pytestmark = pytest.mark.filterwarnings("ignore:under impairments")

SIZES = [
    (5, 4, 3),
    (9, 3, 2),
    (3, 2, 7),
    (6, 7, 1),
    (1, 1, 1),
    (30, 3, 13),
]  # more UEs than antennas, and fewer


def normalised_mr(view):
    return view.estimates / np.linalg.norm(view.estimates, axis=1, keepdims=True)


SCHEMES = [
    Scheme(operation, direction, combiner, weights, bound)
    for operation, direction, combiner in product(OPERATIONS, BOUNDS, (*COMBINERS, normalised_mr))
    for weights in (WEIGHTS if (operation, direction) == ("distributed", "uplink") else [None])
    for bound in BOUNDS[direction]
]
SCHEMES.append(Scheme("distributed", weights="lsfd", held_out=False))


def case(seed, size, name):
    network = replace(random_network(seed, *size, rank=2), impairments=(IMPAIRMENTS | KNOWN_PHASES)[name])
    allocation = random_allocation(seed, network)
    return network, replace(allocation, pilot_power=network.power) if name in (
        "phase",
        "all",
        "all and known",
    ) else allocation


@pytest.mark.slow
@pytest.mark.parametrize("name", IMPAIRMENTS | KNOWN_PHASES)
def test_every_scheme(name):
    network, allocation = case(0, SIZES[0], name)
    for scheme, (se, _) in zip(
        SCHEMES, sample_together(SCHEMES, network, allocation, 20, 11, 3), strict=True
    ):
        expected = reference.spectral_efficiency(network, allocation, scheme, 20, 11, 3)
        assert_allclose(se, expected, rtol=1e-7, err_msg=str(scheme))


@pytest.mark.parametrize("name", ["ideal", "all"])
@pytest.mark.parametrize(("seed", "size"), list(enumerate(SIZES)))
def test_channels_estimates_and_vectors_at_every_size(seed, size, name):
    simulation = Simulation(Model(*case(seed, size, name)), 11, seed)
    model, (fast,) = simulation.model, simulation.fading()
    h, h_hat, C = reference.sample_and_estimate(model, 11, seed)
    pairs = [(fast.channels.array, h), (fast.estimates.array, h_hat)]
    for operation, combiner in product(OPERATIONS, COMBINERS):
        v = reference.combine(model, Scheme(operation, combiner=combiner), h_hat, C)
        vectors = fast.vectors(simulation.combining(combiner, operation))
        pairs.append((vectors, v[:, model.links.serving]))
    pairs.append((fast.channels.gains(vectors, model.links), reference.collect(model, v, h)[0].sum(axis=2)))
    for ours, plain in pairs:
        assert_allclose(ours, plain, rtol=1e-7, atol=1e-8 * np.abs(plain).max())


@pytest.mark.parametrize(("seed", "size"), list(enumerate(SIZES)))
def test_the_papers_own_kernels_at_every_size(seed, size):
    network, allocation = case(seed, size, "ideal")
    for scheme in Scheme("centralized"), Scheme("distributed"), Scheme("distributed", weights="lsf"):
        assert scheme.is_the_papers(network)
        expected = reference.spectral_efficiency(network, allocation, scheme, 20, 19, seed)
        assert_allclose(scheme.sample(network, allocation, 20, 19, seed)[0], expected, rtol=1e-7)


def test_the_reference_refuses_what_it_would_ignore():
    with pytest.raises(InputError, match="the reference is Monte Carlo"):
        reference.spectral_efficiency(*case(0, SIZES[0], "ideal"), Scheme("centralized", method="ergodic"))


def test_nothing_reaches_past_the_door():
    root = Path(xlmimo.__file__).parent
    outside = [path for path in root.rglob("*.py") if root / "fast" not in path.parents]
    assert outside
    assert not [path for path in outside if re.search(r"xlmimo\.fast\.\w+", path.read_text(encoding="utf-8"))]
