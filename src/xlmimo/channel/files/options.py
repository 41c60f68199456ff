"""What the user says about a file, and how a message asks for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from xlmimo.channel.files.axes import check_axes
from xlmimo.channel.limits import LIMITS
from xlmimo.checks import InputError, Rule, check_choice, check_count, check_text

UNITS_W = {"mW": 1e-3, "W": 1.0}

RULES: dict[str, Rule] = {
    "variable": check_text,
    "axes": check_axes,
    "antennas": check_count,
    "gain_unit": partial(check_choice, choices=("linear", "dB", "loss_dB")),
    "power_dbm": LIMITS["power_dbm"],
    "noise_dbm": LIMITS["noise_dbm"],
    "power_unit": partial(check_choice, choices=UNITS_W),
    "setup": check_count,
    "encoding": check_text,
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """`load_network` describes them. None leaves a matter to the file."""

    variable: str | None = None
    axes: str | None = None
    antennas: int | None = None
    gain_unit: str | None = None
    power_dbm: float | None = None
    noise_dbm: float | None = None
    power_unit: str | None = None
    setup: int | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, rule in RULES.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, rule(name, value))

    def refuse(self, reason: str, *names: str) -> None:
        """Refuse these options, which have no effect for this reason."""
        refuse_given(reason, **{name: getattr(self, name) for name in names})


def refuse_given(reason: str, **options: object) -> None:
    """Refuse any of these that is not None."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} would be ignored, as {reason}: leave it out")


def advice(choices: Sequence[tuple[str, Mapping[str, object]]]) -> str:
    """What to add to the command, for each condition: "add network.axes=LK for 6 UEs, or ..."."""
    commands = (
        " ".join([*(f"network.{name}={value}" for name, value in options.items()), condition]).strip()
        for condition, options in choices
    )
    keywords = ", ".join(f"{name}={value!r}" for name, value in choices[0][1].items())
    return f"add {', or '.join(commands)} (in load_network: {keywords})"
