"""The environment itself. Importing this file needs Gymnasium."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from xlmimo.allocation.lookup import PowerRule
from xlmimo.checks import InputError, check_integer
from xlmimo.comparison.problems import Problems
from xlmimo.learning.episodes import MOST_SE, SNR_RANGE_DB, Episode, Policy, follow
from xlmimo.learning.plans import handed_to_a_rule
from xlmimo.learning.table import Arrays


class PowerEnvironment(gymnasium.Env[dict[str, Any], NDArray[np.float32]]):
    """Each episode is `steps` attempts at the powers of one of `problems`. See `xlmimo.environment`."""

    def __init__(self, problems: Problems, steps: int) -> None:
        self._problems, self._steps = problems, steps
        self._episode: Episode | None = None
        first = Episode(*handed_to_a_rule(problems, 0))
        users, subarrays = first.allocation.serving.shape
        self.action_space = spaces.Box(0, 1, first.terms.shape)
        self.observation_space = spaces.Dict(
            snr_db=spaces.Box(*SNR_RANGE_DB, (users, subarrays)),
            serving=spaces.MultiBinary((users, subarrays)),
            same_pilot=spaces.MultiBinary((users, users)),
            se=spaces.Box(0, MOST_SE, (users,)),
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """Start on a random problem, or with options={"index": i} on that one."""
        super().reset(seed=seed)
        if unknown := set(options or ()) - {"index"}:
            raise InputError(f"options: {unknown.pop()!r} is not known; the only one is 'index'")
        index = (options or {}).get("index", self.np_random.integers(len(self._problems)))
        index = check_integer("index", index, 0, len(self._problems) - 1)
        self._episode = Episode(*handed_to_a_rule(self._problems, index))
        return self._episode.observe(), {"index": index}

    def step(self, action: NDArray[np.float32]) -> tuple[Arrays, float, bool, bool, dict[str, Any]]:
        """The reward is the problem's objective. `info["power"]` holds what was sent, in W."""
        if (episode := self._episode) is None or episode.steps == self._steps:
            raise gymnasium.error.ResetNeeded("no episode is running: call reset first")
        reward = episode.act(action)
        return episode.observe(), reward, episode.steps == self._steps, False, {"power": episode.power}

    def as_rule(self, policy: Policy) -> PowerRule:
        """A function from an observation to an action as a power rule, which `compare` can rank."""
        return partial(follow, policy, self._steps)
