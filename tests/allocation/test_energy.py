"""Watts, active subarrays and fronthaul load, by hand and against stored numbers."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from omegaconf import OmegaConf

import xlmimo
from xlmimo.allocation.energy import EnergyModel, consumption, power_consumption
from xlmimo.schemes import Scheme

MODEL = EnergyModel(
    amplifier_efficiency=0.5,
    ue_amplifier_efficiency=0.25,
    antenna_w=1,
    fronthaul_w=10,
    traffic_w_per_gbps=2,
    sleep_w=0.125,
    bandwidth_hz=1e9,
)
NETWORK = xlmimo.draw_cell_free(3, num_subarrays=4, antennas=2)
# Subarray 2 has only a UE that is not scheduled, and subarray 3 has none.
PLAN = xlmimo.Allocation([0, 1, -1], [[1, 1, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]], 2)
SE = np.array([1.0, 2.0, 0.0])


def test_the_settings_are_the_librarys_defaults():
    settings = OmegaConf.load(Path(__file__).parents[2] / "conf" / "energy.yaml")
    assert dict(settings.energy) == asdict(EnergyModel())


def test_the_uplink_counts_pilots_data_and_the_listening_subarrays():
    plan = replace(PLAN, power=[0.01, 0.02, 0.1], pilot_power=0.1)
    parts = power_consumption(NETWORK, plan, SE, MODEL, direction="uplink", coherence_length=10, parts=True)
    radiated = 0.2 * 0.2 + 0.8 * 0.03
    assert parts == pytest.approx(
        {"amplifiers": radiated / 0.25, "antennas": 4, "fronthaul": 20, "traffic": 2 * 4, "sleep": 0.25}
    )


@pytest.mark.parametrize(
    ("power", "on", "watts"),
    [
        ([[0, 0.1, 0, 0], [0, 1e-30, 0, 0], [0] * 4], [1], 0.2 + 12 + 2 * 3 + 0.375),
        ([[1e-30, 0, 0, 0], [0, 0.1, 0, 0], [0] * 4], [0, 1], 0.2 + 24 + 2 * 4 + 0.25),
        ([0.1, 0, 0], [0, 1], 0.2 + 24 + 2 * 4 + 0.25),
        ([0, 0.1, 0], [1], 0.2 + 12 + 2 * 3 + 0.375),
    ],
)
def test_only_exact_zeros_switch_a_subarray_off(power, on, watts):
    plan = replace(PLAN, downlink_power=power)
    scheme = Scheme("centralized" if np.ndim(power) == 1 else "distributed", "downlink")
    found = consumption(NETWORK, plan, SE, MODEL, scheme, 10)
    assert np.flatnonzero(found.active).tolist() == on
    assert found.watts == power_consumption(NETWORK, plan, SE, MODEL) == pytest.approx(watts)
    assert found.energy_efficiency == pytest.approx(3e9 / watts)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize(("operation", "scalars"), [("centralized", 10 * 2 * 2), ("distributed", 8 * 3)])
def test_the_fronthaul_carries_samples_or_data_symbols(direction, operation, scalars):
    assert consumption(NETWORK, PLAN, SE, MODEL, Scheme(operation, direction), 10).fronthaul_load == scalars


@pytest.mark.parametrize(
    "options", [{"realizations": 20, "seed": 3}, {"precoder": "mr", "method": "closed_form"}]
)
def test_default_powers_are_charged_as_they_are_scored(options):
    """For one UE, the power that is charged must give the SE that the default gives."""
    plan, options = replace(PLAN, pilots=[0, -1, -1]), options | {"operation": "centralized"}
    se = xlmimo.downlink_spectral_efficiency(NETWORK, plan, subarray_power=0.01, **options)
    parts = power_consumption(NETWORK, plan, se, MODEL, subarray_power=0.01, parts=True, **options)
    radiated = parts["amplifiers"] * 0.5
    assert 0.01 < radiated < 0.02
    again = xlmimo.downlink_spectral_efficiency(NETWORK, plan, power=[radiated, 0, 0], **options)
    np.testing.assert_allclose(again, se, rtol=1e-9)


def test_by_default_a_subarray_that_serves_anyone_spends_its_whole_budget():
    assert power_consumption(NETWORK, PLAN, SE, MODEL, parts=True)["amplifiers"] == pytest.approx(0.4 / 0.5)


@pytest.mark.parametrize("operation", ["centralized", "distributed"])
def test_a_network_that_serves_nobody_sleeps(operation):
    idle = replace(PLAN, pilots=[-1] * 3)
    found = consumption(NETWORK, idle, 0 * SE, EnergyModel(), Scheme(operation, "downlink"), 10)
    assert (found.watts, found.energy_efficiency, found.fronthaul_load) == (0, 0, 0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: EnergyModel(amplifier_efficiency=40), "amplifier_efficiency=40: .* at most 1"),
        (lambda: EnergyModel(sleep_w=-1), "sleep_w=-1"),
        (lambda: EnergyModel(bandwidth_hz=0), "bandwidth_hz=0"),
        (lambda: power_consumption(NETWORK, PLAN, SE[:2]), r"expected \(K,\)"),
        (lambda: power_consumption(NETWORK, PLAN, SE + 1), "not scheduled"),
        (lambda: power_consumption(NETWORK, PLAN, SE, {"sleep_w": 1}), "EnergyModel"),
        (
            lambda: power_consumption(NETWORK, replace(PLAN, pilot_power=0.1), SE, direction="uplink"),
            "coherence",
        ),
        (
            lambda: power_consumption(NETWORK, replace(PLAN, downlink_power=SE), SE, operation="distributed"),
            "K, L",
        ),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(xlmimo.InputError, match=cause):
        call()
