"""Which networks are for ranking, and which for training and tuning. No network is in two splits."""

from dataclasses import dataclass

from xlmimo.checks import InputError, check_choice
from xlmimo.study.drop import Drop
from xlmimo.study.settings import Settings

SPLITS = ("test", "train", "validation", "all")

# A drop's seed is below 2^63. Ranges of their own keep the splits apart whatever the run's seeds are.
_FIRST_SEED = {"train": 2**63, "validation": 2**63 + 2**62}
_MOST_TEST_SETUPS = 512  # the drops of precision=publication


@dataclass(frozen=True)
class Draw:
    """What decides a drop's network: the seed of a drawn one, or the index of a file's set-up."""

    seed: int
    index: int


def draw_of(settings: Settings, drop: Drop) -> Draw:
    """The drop in the settings' split."""
    split, setups = settings["split"], setups_of(settings)
    seed = _FIRST_SEED[split] + drop.seed_for(split) // 2 if split in _FIRST_SEED else drop.seed
    return Draw(seed, drop.index if setups is None else setups[drop.index])


def setups_of(settings: Settings) -> list[int] | None:
    """The split's set-ups, counted from 0; None unless the network is a file of several.

    Test takes every other one, up to 512. Of the rest, validation takes one in five. A set-up's split
    depends on its index alone, so neither a seed nor appending to the file can move it.
    """
    count = settings.num_setups
    if count is None or count == 1:
        return None
    test = range(0, min(count, 2 * _MOST_TEST_SETUPS), 2)
    if settings["split"] in ("test", "all"):
        return list(test if settings["split"] == "test" else range(count))
    rest = [index for index in range(count) if index not in test]
    wanted = settings["split"] == "validation"
    return [index for place, index in enumerate(rest) if (place % 5 == 1) == wanted]


def check_split(settings: Settings) -> None:
    """Refuse a split that these networks do not have."""
    split, setups = check_choice("split", settings["split"], SPLITS), setups_of(settings)
    if split == "all" and setups is None:
        raise InputError("split=all: applies only to a file of several set-ups; leave it out")
    if split != "test" and (settings.num_setups == 1 or setups == []):
        raise InputError(
            f"split={split}: {settings['network.path']} gives too few set-ups ({settings.num_setups}) "
            "to keep any apart from those that are ranked on"
        )


def check_drops(name: str, count: int, settings: Settings) -> None:
    """Refuse more drops than the split of a file has set-ups."""
    if (setups := setups_of(settings)) is not None and count > len(setups):
        hint = "; split=all takes them all, if no method was trained on this file"
        raise InputError(
            f"{name}={count}: split={settings['split']} holds {len(setups)} of the {settings.num_setups} "
            f"set-ups in {settings['network.path']}{hint * (settings['split'] == 'test')}"
        )
