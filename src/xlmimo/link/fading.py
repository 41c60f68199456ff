"""A batch of coherence blocks: true channels, their estimates, and the combining vectors made from those."""

from dataclasses import dataclass, field

from xlmimo.arrays import ComplexArray
from xlmimo.fast import Channels
from xlmimo.link.combiners import Combining
from xlmimo.link.model import Model


@dataclass(frozen=True, eq=False)
class Fading:
    """N realizations under one model."""

    model: Model
    channels: Channels
    estimates: Channels
    _vectors: dict[Combining, ComplexArray] = field(default_factory=dict, init=False)

    def vectors(self, combining: Combining) -> ComplexArray:
        """(N, J, M) combining vectors, computed once for all the schemes that share them."""
        if combining not in self._vectors:
            self._vectors[combining] = combining.vectors(self.estimates)
        return self._vectors[combining]
