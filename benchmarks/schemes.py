"""Time and peak memory of the cell-free book's schemes, against our centralized MMSE."""

from collections.abc import Callable, Iterator
from dataclasses import astuple, replace
from functools import partial

import numpy as np

from benchmarks.measuring import Row, fastest, peak_megabytes
from xlmimo import (
    Allocation,
    Network,
    allocate,
    downlink_spectral_efficiency,
    draw_cell_free,
    spectral_efficiency,
)
from xlmimo.channel.impairments import REALISTIC
from xlmimo.schemes import Scheme, sample_together

_CENTRAL, _LOCAL, _DOWN = "centralized", "distributed", "downlink"
_BLOCK, _PILOTS = 200, 10
SAMPLED = {  # by their names in tests/data/book_schemes_a.mat
    "UL_SE_MMSE": Scheme(_CENTRAL),
    "UL_SE_P_MMSE": Scheme(_CENTRAL, combiner="p_mmse"),
    "UL_SE_P_RZF": Scheme(_CENTRAL, combiner="p_rzf"),
    "UL_SE_MR_cent": Scheme(_CENTRAL, combiner="mr"),
    "UL_Gen_SE_P_MMSE": Scheme(_CENTRAL, combiner="p_mmse", bound="genie"),
    "UL_Gen_SE_P_RZF": Scheme(_CENTRAL, combiner="p_rzf", bound="genie"),
    "UL_UatF_SE_P_MMSE": Scheme(_CENTRAL, combiner="p_mmse", bound="uatf"),
    "UL_SE_opt_L_MMSE": Scheme(_LOCAL, weights="lsfd"),
    "UL_SE_nopt_LP_MMSE": Scheme(_LOCAL, combiner="p_mmse", weights="nopt_lsfd"),
    "UL_SE_L_MMSE": Scheme(_LOCAL, weights="equal", bound="uatf"),
    "UL_SE_LP_MMSE": Scheme(_LOCAL, combiner="p_mmse", weights="equal", bound="uatf"),
    "UL_Gen_SE_LP_MMSE": Scheme(_LOCAL, combiner="p_mmse", weights="nopt_lsfd", bound="genie"),
    "UL_Gen_SE_MR_dist": Scheme(_LOCAL, combiner="mr", weights="nopt_lsfd", bound="genie"),
    "DL_SE_MMSE": Scheme(_CENTRAL, _DOWN),
    "DL_SE_P_MMSE": Scheme(_CENTRAL, _DOWN, "p_mmse"),
    "DL_SE_P_RZF": Scheme(_CENTRAL, _DOWN, "p_rzf"),
    "DL_SE_L_MMSE": Scheme(_LOCAL, _DOWN),
    "DL_SE_LP_MMSE": Scheme(_LOCAL, _DOWN, "p_mmse"),
    "DL_Gen_SE_P_MMSE": Scheme(_CENTRAL, _DOWN, "p_mmse", bound="genie"),
    "DL_Gen_SE_P_RZF": Scheme(_CENTRAL, _DOWN, "p_rzf", bound="genie"),
    "DL_Gen_SE_LP_MMSE": Scheme(_LOCAL, _DOWN, "p_mmse", bound="genie"),
    "DL_Gen_SE_MR": Scheme(_LOCAL, _DOWN, "mr", bound="genie"),
}
_SIZES = ((40, 100, 4), (40, 400, 1), (400, 100, 4), (40, 1000, 4), (40, 100, 40))  # K, L, M


def times() -> Iterator[Row]:
    """At the book's size, for 1,000 realizations. Each scheme takes turns with the baseline."""
    case = _case(*_SIZES[0])
    baseline, *others = (partial(scheme.sample, *case, _BLOCK, 1000, 0) for scheme in SAMPLED.values())
    works = dict(zip(map(_label, list(SAMPLED.values())[1:]), others, strict=True))
    everything(*case, 8)  # compiles
    for name, work in (works | {"All of the book's": partial(everything, *case, 1000)}).items():
        reference, seconds = fastest(baseline, work, repeats=1)
        yield {
            "Scheme": name,
            "Seconds": f"{seconds:.2f}",
            "Over centralized MMSE": f"{seconds / reference:.1f}",
        }


def growth() -> Iterator[Row]:
    """All of the book's schemes together, as each of K, L and M grows tenfold, and as the realizations do."""
    for size, count in [(_SIZES[0], 640), *((size, 64) for size in _SIZES)]:
        work = partial(everything, *_case(*size))
        memory = peak_megabytes(partial(work, count))  # first, so that the timed calls are warm
        few, many = fastest(partial(work, 8), partial(work, count), repeats=1)
        yield {
            "K, L, M": ", ".join(map(str, size)),
            "Realizations": str(count),
            "Seconds": f"{many:.2f}",
            "Each further one, ms": f"{1000 * (many - few) / (count - 8):.0f}",
            "Peak, MB": f"{memory:,.0f}",
        }


def everything(network: Network, allocation: Allocation, realizations: int) -> list[object]:
    """Every SE that the book's code gives: the sampled ones, small cells, and MR in closed form."""
    strongest = np.eye(network.num_subarrays)[(network.gain * allocation.serving).argmax(axis=1)]
    small_cells = [Scheme(_CENTRAL), Scheme(_CENTRAL, bound="genie")]
    exact: list[Callable[..., object]] = [
        partial(spectral_efficiency, combiner="mr", weights="nopt_lsfd"),
        partial(spectral_efficiency, combiner="mr", weights="equal"),
        partial(downlink_spectral_efficiency, precoder="mr"),
    ]
    return [
        *sample_together(list(SAMPLED.values()), network, allocation, _BLOCK, realizations, 0),
        *sample_together(
            small_cells, network, replace(allocation, serving=strongest), _BLOCK, realizations, 0
        ),
        *(function(network, allocation, _LOCAL, "closed_form", _BLOCK) for function in exact),
    ]


def small_samples() -> Iterator[Row]:
    """How far the sampled mean SE of distributed MR lies above the exact one, in percent, over 24 seeds."""
    network = replace(draw_cell_free(12, 1, num_subarrays=25, area_side_m=400), impairments=REALISTIC)
    case = network, allocate(network, "cell_free_greedy", coherence_length=_BLOCK, pilot_length=4), _BLOCK
    for name, scheme in {
        "LSFD fitted on the same draws": Scheme(_LOCAL, combiner="mr", weights="lsfd", held_out=False),
        "LSFD fitted on other draws": Scheme(_LOCAL, combiner="mr", weights="lsfd"),
        "Equal weights": Scheme(_LOCAL, combiner="mr", weights="equal"),
        "Downlink": Scheme(_LOCAL, _DOWN, "mr"),
    }.items():
        row, exact = {"Scheme": name}, replace(scheme, method="closed_form").sample(*case, 1, 0)[0].mean()
        for count in 32, 64, 200:
            excess = [100 * (scheme.sample(*case, count, seed)[0].mean() / exact - 1) for seed in range(24)]
            row[f"{count} realizations"] = f"{np.mean(excess):.1f} ± {np.std(excess) / np.sqrt(24):.1f}"
        yield row


def _label(scheme: Scheme) -> str:
    return ", ".join(str(each) for each in astuple(scheme)[:5] if each)


def _case(users: int, subarrays: int, antennas: int) -> tuple[Network, Allocation]:
    network = draw_cell_free(users, 0, num_subarrays=subarrays, antennas=antennas)
    return network, allocate(network, "cell_free_greedy", coherence_length=_BLOCK, pilot_length=_PILOTS)
