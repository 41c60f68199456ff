"""The public functions refuse bad input with one line that names the cause."""

from dataclasses import replace

import numpy as np
import pytest
from transcription.cases import METHODS, random_network

from xlmimo import Allocation, InputError, allocate, draw_network, nmse, select_subarrays, spectral_efficiency
from xlmimo.allocation.strategies import STRATEGIES

NETWORK = random_network(0, 3, 2, 4)
DECISIONS = {"pilots": [0, 1, -1], "serving": np.ones((3, 2)), "pilot_length": 2}
ALLOCATION = Allocation(**DECISIONS)
FOREIGN = Allocation([0, 1], np.ones((2, 2)), 2)

VALID = {
    Allocation: DECISIONS,
    draw_network: {"num_users": 2},
    select_subarrays: {"network": NETWORK},
    allocate: {"network": NETWORK},
    spectral_efficiency: {"network": NETWORK, "allocation": ALLOCATION},
    nmse: {"network": NETWORK, "allocation": ALLOCATION},
}
ON_THE_ARRAY = {
    "num_subarrays": 1,
    "stand_off_m": 0,
    "area_depth_m": 0,
    "area_width_m": 0,
    "user_height_m": 3,
}
REFUSED = {
    Allocation: [
        ({"pilots": [1, 2, 1]}, r"pilots\[1\]=2: .* below pilot_length=2"),
        ({"pilots": [0, -2, 1]}, r"pilots\[1\]=-2"),
        ({"pilots": [0, 0.5, 1]}, r"pilots\[1\]=0.5"),
        ({"pilots": [0, np.nan, 1]}, r"pilots\[1\] is nan"),
        ({"pilots": [[0], [1], [1]]}, "pilots has shape"),
        ({"pilots": []}, "pilots has shape"),
        ({"serving": np.ones((2, 3))}, "serving has shape"),
        ({"serving": [[0, 2]] * 3}, "not a list of subarray indices"),
        ({"pilot_length": -1}, "pilot_length=-1"),
        ({"pilot_length": 2.5}, "pilot_length=2.5"),
        ({"pilot_length": 10**400}, "pilot_length=1000"),
        ({"power": [1, 1]}, "power has shape"),
        ({"power": -3}, "not dBm"),
        ({"weights": np.ones(3)}, "weights has shape"),
        ({"weights": -np.ones((3, 2))}, "cannot be negative"),
    ],
    draw_network: [
        ({"num_users": 0}, "num_users=0"),
        ({"num_users": True}, "num_users=True"),
        ({"num_users": 2.0}, "without a decimal point"),
        ({"seed": -1}, "seed=-1"),
        ({"seed": None}, "seed=None"),
        ({"num_antennas": 4}, "num_antennas is not a scenario keyword: .* antennas,"),
        ({"antennas": 0}, "antennas=0"),
        ({"antennas": "4x4"}, "antennas='4x4'"),
        ({"antennas": (2, 2, 2)}, "a count or a pair"),
        ({"correlated": "no"}, "true or false"),
        ({"wavelength_m": 0}, "wavelength_m=0: .* above 0"),
        ({"power_dbm": np.nan}, "power_dbm=nan"),
        ({"power_dbm": 10**400}, "power_dbm=1000"),
        ({"power_dbm": np.full((2, 2), 20)}, r"power_dbm=an array of shape \(2, 2\)"),
        ({"angular_spread_deg": -1}, "angular_spread_deg=-1"),
        (ON_THE_ARRAY, "UE 0 is on top of subarray 0"),
    ],
    select_subarrays: [
        ({"network": "site.npz"}, "network must be an xlmimo.Network, not str"),
        ({"subarrays_per_user": 0}, "from 1 to 2"),
        ({"subarrays_per_user": [1, 3, 1]}, "subarrays_per_user=3"),
        ({"subarrays_per_user": 1.5}, "subarrays_per_user=1.5"),
        ({"subarrays_per_user": [1, 1]}, "subarrays_per_user has shape"),
        ({"rule": "sinr"}, "one of lsf, random"),
        ({"seed": -1}, "seed=-1"),
    ],
    allocate: [
        ({"network": "site.npz"}, "network must be an xlmimo.Network, not str"),
        ({"strategy": "maxmin"}, "a function, or one of .*max_min, "),
        ({"operation": "local"}, "one of centralized, distributed"),
        ({"coherence_length": 0}, "coherence_length=0"),
        ({"subarrays_per_user": 3}, "from 1 to 2"),
        ({"min_se": -1}, "min_se=-1"),
        ({"min_se": np.nan}, "min_se=nan"),
        ({"seed": 0.5}, "seed=0.5"),
        ({"realizations": 0}, "realizations=0"),
        ({"power_control": "min_power"}, "max_min, sum_se, fractional"),
        ({"strategy": "joint", "power_control": "false"}, "true or false"),
        ({"serving": np.ones((3, 5))}, r"\(3, 5\)"),
        ({"serving": np.ones((3, 2)), "subarrays_per_user": 1}, "only one of them"),
        ({"criterion": "monte_carlo"}, "one of switched, "),
        ({"u_switch": -1}, "u_switch=-1"),
        ({"u_switch": 2, "criterion": "ergodic"}, "u_switch does not apply"),
        ({"max_nmse": 0.1}, "only to nmse"),
        ({"strategy": "nmse", "max_nmse": -20}, "max_nmse=-20"),
        ({"pilot_length": "half"}, "only to cell_free_greedy, .*random"),
        ({"strategy": "random", "pilot_length": 0}, "pilot_length=0"),
        ({"strategy": "hungarian", "pilot_length": "auto"}, "one of best, half, users"),
        ({"strategy": ["max_min"]}, "must be a function, or one of"),
        ({"strategy": "cell_free_greedy", "serving": np.ones((3, 2))}, "serving does not apply"),
        ({"power_control": 1}, "true or false"),
        ({"receiver": "mr"}, "must be a dict with any of the keys direction, combiner"),
        ({"receiver": {"precoder": "mr"}}, "must be a dict"),
        ({"receiver": {"combiner": "zf"}}, "combiner='zf'"),
    ],
    spectral_efficiency: [
        ({"network": ALLOCATION, "allocation": NETWORK}, "network must be an xlmimo.Network, not Allocation"),
        ({"allocation": [0, 1, 0]}, "allocation must be an xlmimo.Allocation, not list"),
        ({"allocation": FOREIGN}, r"allocation is for \(K, L\) = \(2, 2\)"),
        ({"operation": "Centralized"}, "one of centralized, distributed"),
        ({"method": "mc"}, "one of monte_carlo, "),
        ({"coherence_length": 0}, "coherence_length=0"),
        ({"coherence_length": 0, "method": "ergodic"}, "coherence_length=0"),
        ({"realizations": 0}, "realizations=0"),
        ({"seed": -1}, "seed=-1"),
        ({"weights": "optimal"}, "one of sinr, lsf, equal"),
        ({"weights": np.ones((2, 3))}, "weights has shape"),
        ({"selection": "lsf"}, "one of allocation, sinr"),
        ({"selection": "sinr", "method": "ergodic"}, "does not apply"),
        ({"fusion": "lsfd"}, "one of exact, approximate"),
        ({"fusion": "approximate", "method": "fixed_point"}, "does not apply"),
    ],
    nmse: [
        ({"network": ALLOCATION, "allocation": NETWORK}, "network must be an xlmimo.Network, not Allocation"),
        ({"allocation": FOREIGN}, "allocation is for"),
        ({"over": "all"}, "one of serving, array, link"),
    ],
}


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        pytest.param(function, arguments, message, id=f"{function.__name__}-{'-'.join(arguments)}")
        for function, cases in REFUSED.items()
        for arguments, message in cases
    ],
)
def test_refusal(function, arguments, message):
    with pytest.raises(InputError, match=message) as refusal:
        function(**{**VALID[function], **arguments})
    assert isinstance(refusal.value, ValueError) and "\n" not in str(refusal.value)


def test_counts_read_from_matlab_doubles_are_accepted():
    allocation = Allocation(np.array([0.0, 1.0, -1.0]), np.ones((3, 2)), np.array([[2.0]]))
    assert (allocation.pilots.tolist(), allocation.pilot_length) == ([0, 1, -1], 2)
    assert select_subarrays(NETWORK, np.array([1.0, 2.0, 1.0])).sum(axis=1).tolist() == [1, 2, 1]


def test_the_default_selection_fits_a_small_array():
    assert select_subarrays(NETWORK).all()
    assert select_subarrays(random_network(0, 3, 6, 1)).sum(axis=1).tolist() == [4, 4, 4]


# Each is about 200 dB above the noise, as when the path loss is missing and the noise is in the wrong unit.
BEYOND_DOUBLES = {
    "scattering": replace(NETWORK, los=0 * NETWORK.los, noise_power=1e-31),
    "line of sight": replace(NETWORK, covariance=0 * NETWORK.covariance, noise_power=1e-31),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", BEYOND_DOUBLES)
def test_no_se_is_given_for_an_snr_beyond_double_precision(name, method):
    with pytest.raises(InputError, match="double precision"):
        spectral_efficiency(BEYOND_DOUBLES[name], ALLOCATION, method=method)


@pytest.mark.parametrize(
    "strategy", sorted(set(STRATEGIES) - {"random", "cell_free_greedy", "one_pilot", "orthogonal"})
)
@pytest.mark.parametrize("name", BEYOND_DOUBLES)
def test_no_decision_rests_on_an_snr_beyond_double_precision(name, strategy):
    with pytest.raises(InputError, match="double precision"):
        allocate(BEYOND_DOUBLES[name], strategy)
