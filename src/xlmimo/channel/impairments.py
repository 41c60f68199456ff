"""What a real receiver does not know, and what real hardware adds. docs/impairments.md has the model."""

import math
from dataclasses import dataclass

from xlmimo.checks import InputError, check_number

_LARGEST_EVM = 0.5  # far above any radio's, and below the 1 that someone means as per cent


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """The default is the paper's ideal network. An instance is true if it has any impairment.

    los_phase_deg: each link's LoS phase is off by an unknown angle, uniform within plus or minus this, and
        new in every coherence block. 180 is a phase that is not known at all.
    ue_evm, subarray_evm: error vector magnitude of the transmitters and the receivers, as a fraction.
    known_phase_deg: as los_phase_deg, but the receiver knows this angle. 180 is the usual Rician model with
        a random LoS phase. The two angles add up.
    """

    los_phase_deg: float = 0.0
    ue_evm: float = 0.0
    subarray_evm: float = 0.0
    known_phase_deg: float = 0.0

    def __post_init__(self) -> None:
        for name in self.__dataclass_fields__:
            object.__setattr__(self, name, check_impairment(name, getattr(self, name)))

    def __repr__(self) -> str:
        shown = {name: value for name, value in vars(self).items() if value or name != "known_phase_deg"}
        return f"Impairments({', '.join(f'{name}={value}' for name, value in shown.items())})"

    def __bool__(self) -> bool:
        return bool(self.known_phase_deg) or not self.gaussian

    @property
    def gaussian(self) -> bool:
        """Whether the estimation errors are Gaussian and independent of the estimates, as in the paper."""
        return not (self.los_phase_deg or self.ue_evm or self.subarray_evm)

    @property
    def los_coherence(self) -> float:
        """rho: the share of the LoS amplitude that stays in the mean."""
        return coherence(self.los_phase_deg)

    @property
    def ue_quality(self) -> float:
        """kappa_t = 1 - EVM^2."""
        return 1 - self.ue_evm**2

    @property
    def subarray_quality(self) -> float:
        """kappa_r = 1 - EVM^2."""
        return 1 - self.subarray_evm**2

    @property
    def subarray_distortion(self) -> float:
        """(1 - kappa_r) / kappa_r: the power that an antenna adds per unit of power that it passes on."""
        return self.subarray_evm**2 / self.subarray_quality


def coherence(largest_deg: float) -> float:
    """E{exp(j theta)} = sin(a) / a for an angle that is uniform within plus or minus a."""
    angle = math.radians(largest_deg)
    return 0.0 if largest_deg == 180 else math.sin(angle) / angle if angle else 1.0


def check_impairment(name: str, value: object) -> float:
    """The value of a field of `Impairments`; `name` may carry a prefix."""
    number = check_number(name, value)
    if name.endswith("_deg") and not 0 <= number <= 180:
        raise InputError(f"{name}={number:g}: must be from 0 to 180, in degrees to either side")
    if name.endswith("_evm") and not 0 <= number <= _LARGEST_EVM:
        raise InputError(f"{name}={number:g}: must be a fraction from 0 to {_LARGEST_EVM}, as 0.035 for 3.5%")
    return number


IDEAL = Impairments()
REALISTIC = Impairments(los_phase_deg=180, ue_evm=0.035, subarray_evm=0.01)
