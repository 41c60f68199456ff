"""A random stream per stage, so that one seed can serve them all without any two sharing numbers."""

from enum import IntEnum

import numpy as np

from xlmimo.checks import check_integer


class Stream(IntEnum):
    """The values are part of every seeded result: never renumber them."""

    POSITIONS = 0
    VISIBILITY = 1
    LOS_SHADOWING = 2
    NLOS_SHADOWING = 3
    PILOTS = 4
    SUBARRAYS = 5
    SCORING = 6  # the fading that spectral efficiency is measured on
    CHOOSING = 7  # the fading that a strategy may look at
    CONFIRMING = 8  # the fading on which a strategy checks what its search found
    SEARCH = 9


def generator(seed: int, stream: Stream, *index: int) -> np.random.Generator:
    """The generator of one stage; `index` splits it further."""
    sequence = np.random.SeedSequence(check_integer("seed", seed, low=0), spawn_key=(int(stream), *index))
    return np.random.Generator(np.random.SFC64(sequence))
