"""The door to the Gymnasium environment, which is imported only when it is asked for."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from xlmimo.allocation.lookup import Strategy
from xlmimo.checks import check_count
from xlmimo.learning.plans import checked_problems

if TYPE_CHECKING:
    from xlmimo.learning.gym_env import PowerEnvironment


def environment(
    n: int = 10_000,
    split: str = "train",
    *,
    strategy: Strategy = "cell_free_greedy",
    steps: int = 1,
    **settings: Any,
) -> "PowerEnvironment":
    """A Gymnasium environment in which an agent sets the data powers of `problems(n, split)`.

    An action holds a number from 0 to 1 for each UE, or in the distributed downlink for each of the (K, L)
    links: its share of the most power that it could get alone. What exceeds a budget is scaled down. The
    reward is the problem's objective. An observation holds snr_db, serving, same_pilot, and the last se.

    strategy: gives the pilots and serving sets, just as when `compare` ranks power rules after it.
    steps: the actions in an episode, all on one network.
    settings: those of `compare`, with one value each, such as `objective="sum_se"`.
    """
    if find_spec("gymnasium") is None:
        raise ModuleNotFoundError("the environment needs Gymnasium: pip install gymnasium")
    from xlmimo.learning.gym_env import PowerEnvironment

    drawn = checked_problems(n, split, strategy, None, settings)
    return PowerEnvironment(drawn, check_count("steps", steps))
