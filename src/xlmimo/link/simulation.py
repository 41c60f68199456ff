"""One Monte Carlo run: the draws and combiners that any number of bounds share."""

from collections.abc import Iterator

from xlmimo.channel.network import Network
from xlmimo.fast import Batch, sample_channels
from xlmimo.link.allocation import Allocation
from xlmimo.link.averages import Bound, TwoPassBound, settled
from xlmimo.link.combiners import Combiner, Combining
from xlmimo.link.fading import Fading
from xlmimo.link.model import Model
from xlmimo.streams import Stream


def other_draws(realizations: int, seed: int) -> tuple[int, int]:
    """The size and seed of a sample to fit on. A small one gives poor weights, which understate the SE."""
    return max(realizations, min(4 * realizations, 256)), int(seed) + 2**64


class Simulation:
    """`realizations` coherence blocks of a network under an allocation."""

    def __init__(
        self,
        network: Network,
        allocation: Allocation,
        realizations: int,
        seed: int,
        stream: Stream = Stream.SCORING,
    ) -> None:
        self.model, self.realizations = Model(network, allocation), realizations
        self._seed, self._stream = seed, stream
        self._combinings: dict[tuple[str | int, str], Combining] = {}

    def combining(self, combiner: Combiner, operation: str) -> Combining:
        """The same object for the same arguments, so that its vectors are computed once."""
        key = combiner if isinstance(combiner, str) else id(combiner), operation
        return self._combinings.setdefault(key, Combining(self.model, combiner, operation))

    def fading(self) -> Iterator[Fading]:
        """The batches; the same ones on every call."""
        for batch in sample_channels(self.model.statistics, self.realizations, self._seed, self._stream):
            yield Fading(self.model, *batch)

    def fitted_elsewhere(self, pending: TwoPassBound) -> Bound:
        """The bound with its averages taken from other draws, so that they cannot flatter these."""
        count, seed = other_draws(self.realizations, self._seed)
        batches = sample_channels(self.model.statistics, count, seed, self._stream)
        return settled(pending, (Fading(self.model, *batch) for batch in batches), count)

    def estimates(self) -> Iterator[Batch]:
        """The estimates alone, taken as Gaussian. On an ideal network they are those of `fading`."""
        return self.model.estimator.batches(self.realizations, self._seed, self._stream)
