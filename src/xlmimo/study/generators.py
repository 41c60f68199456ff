"""Keeps a random generator at the top of a user's module from giving many drops the same draws."""

from collections.abc import Iterable
from types import ModuleType

import numpy as np


def reseed(modules: Iterable[ModuleType], drop_seed: int) -> None:
    """Give each module-level `default_rng(...)` a stream that its own seed and the drop's decide.

    Every worker imports the module, so each would otherwise go through the same draws.
    """
    for module in modules:
        for generator in list(vars(module).values()):
            if type(generator) is np.random.Generator:
                bits = generator.bit_generator
                if bits.seed_seq is not None:
                    bits.state = type(bits)([*map(int, bits.seed_seq.generate_state(4)), drop_seed]).state
