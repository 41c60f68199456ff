"""One Monte Carlo run: the draws and combiners that any number of bounds share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlmimo.arrays import ComplexArray, FloatArray
from xlmimo.fast import Channels, sample_channels
from xlmimo.link.averages import Arrays, Bound, TwoPassBound, average
from xlmimo.link.combiners import Combiner, Combining
from xlmimo.link.model import Model
from xlmimo.streams import Stream


@dataclass(frozen=True, eq=False)
class Fading:
    """A batch of N coherence blocks: true channels, their estimates, and the vectors made from those."""

    model: Model
    channels: Channels
    estimates: Channels
    _vectors: dict[Combining, ComplexArray] = field(default_factory=dict, init=False)

    def vectors(self, combining: Combining) -> ComplexArray:
        """(N, J, M) combining vectors, computed once for all the schemes that share them."""
        if combining not in self._vectors:
            self._vectors[combining] = combining.vectors(self.estimates)
        return self._vectors[combining]


def other_draws(realizations: int, seed: int) -> tuple[int, int]:
    """The size and seed of a sample to fit on. A small one gives poor weights, which understate the SE."""
    return max(realizations, min(4 * realizations, 256)), int(seed) + 2**64


@dataclass(frozen=True, eq=False)
class Simulation:
    """`realizations` coherence blocks of a network under an allocation."""

    model: Model
    realizations: int
    seed: int
    stream: Stream = Stream.SCORING
    _combinings: dict[tuple[str | int, str], Combining] = field(default_factory=dict, init=False)

    def combining(self, combiner: Combiner, operation: str) -> Combining:
        """The same object for the same arguments, so that its vectors are computed once."""
        key = combiner if isinstance(combiner, str) else id(combiner), operation
        return self._combinings.setdefault(key, Combining(self.model, combiner, operation))

    def fading(self) -> Iterator[Fading]:
        """The batches; the same ones on every call."""
        for batch in sample_channels(self.model.statistics, self.realizations, self.seed, self.stream):
            yield Fading(self.model, *batch)

    def means(self, *measures: Callable[[Fading], Arrays]) -> list[Arrays]:
        """The means of the arrays that each measure sums over a batch, from one pass."""
        totals: list[Arrays] = [() for _ in measures]
        for fading in self.fading() if measures else ():
            for place, measure in enumerate(measures):
                sums = measure(fading)
                totals[place] = tuple(map(np.add, totals[place], sums)) if totals[place] else sums
        return [tuple(total / self.realizations for total in each) for each in totals]

    def evaluate(self, steps: Sequence[Bound | TwoPassBound]) -> list[tuple[FloatArray, FloatArray]]:
        """Each bound's value and standard error. Those that need a first pass share it."""
        means = iter(self.means(*(step.measure for step in steps if isinstance(step, TwoPassBound))))
        bounds = [step.then(*next(means)) if isinstance(step, TwoPassBound) else step for step in steps]
        return average(bounds, self.fading())

    def fitted_elsewhere(self, pending: TwoPassBound) -> Bound:
        """The bound with its averages taken from other draws, so that they cannot flatter these."""
        count, seed = other_draws(self.realizations, self.seed)
        return pending.then(*replace(self, realizations=count, seed=seed).means(pending.measure)[0])
