"""Checks of user input. Each failure names the argument, its value and what is allowed."""

import math
import sys
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Rule = Callable[[str, Any], Any]  # checks a named value, and returns it in its canonical type

LARGEST_COUNT = 10**9
POWER_TOLERANCE = 1e-6  # of a limit: what a solver or single precision leaves

_USUAL_LIMIT_W = 0.1


class InputError(ValueError):
    """A bad argument, setting or file. The message is one line that names the cause."""


class LinkError(InputError):
    """A fault of one link. A reader of files names the link again, as the file's author knows it."""

    def __init__(self, subject: str, fault: str, user: int, subarray: int) -> None:
        super().__init__(subject, fault, user, subarray)
        self.subject, self.fault, self.user, self.subarray = subject, fault, user, subarray

    def __str__(self) -> str:
        return f"{self.subject} {self.fault}"


def check_integer(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """`value` as an int within [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        hint = ", without a decimal point" if isinstance(value, float) and value.is_integer() else ""
        raise InputError(f"{name}={_show(value)}: must be a whole number {allowed}{hint}")
    return int(value)


def check_count(name: str, value: object, low: int = 1, high: int = LARGEST_COUNT) -> int:
    """`check_integer` with an upper limit that is only named to those who exceed it."""
    return check_integer(name, check_integer(name, value, low), low, high)


def check_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, positive: bool = False
) -> float:
    """`value` as a finite float within [low, high], and above 0 if `positive`."""
    too_large = isinstance(value, int) and abs(value) > sys.float_info.max
    number = (
        float(value) if isinstance(value, Real) and not (isinstance(value, bool) or too_large) else math.nan
    )
    if not (math.isfinite(number) and low <= number <= high and (number > 0 or not positive)):
        limits = ["above 0"] if positive else [f"at least {low:g}"] if low > -math.inf else []
        limits += [f"at most {high:g}"] if high < math.inf else []
        raise InputError(f"{name}={_show(value)}: " + ", ".join(["must be a finite number", *limits]))
    return number


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """`value` as one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}={_show(value)}: must be one of {', '.join(choices)}")
    return value


def check_flag(name: str, value: object) -> bool:
    """`value` as a bool. A string such as "no" is refused, because it would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}={_show(value)}: must be true or false")
    return bool(value)


def check_text(name: str, value: object) -> str:
    """`value` as text that is not empty."""
    if not isinstance(value, str) or not value:
        raise InputError(f"{name}={value!r}: must be text")
    return value


def optional(rule: Rule) -> Rule:
    """The rule that also lets None through."""
    return lambda name, value: None if value is None else rule(name, value)


def check_instance(name: str, value: object, kind: type) -> None:
    """Refuse a `value` of another class, such as a file name or a swapped argument."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be an xlmimo.{kind.__name__}, not {type(value).__name__}")


def check_array(name: str, value: object, dtype: type[float] | type[complex]) -> NDArray[Any]:
    """A finite, C-ordered copy of `value`, which may be a PyTorch tensor, in double precision."""
    if hasattr(value, "detach"):
        value = value.detach().cpu()
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in ("biufc" if dtype is complex else "biuf"):
        wanted = "numbers" if dtype is complex else "real numbers"
        raise InputError(f"{name} must hold {wanted}, not {array.dtype} values")
    array = np.array(array, dtype=dtype, order="C")
    finite = np.isfinite(array)
    if not finite.all():
        index = tuple(np.argwhere(~finite)[0].tolist())
        where = f"{name}{list(index)}" if index else name
        raise InputError(f"{where} is {array[index]}: every value must be finite")
    return array


def check_power(name: str, value: object, num_users: int) -> NDArray[np.float64]:
    """Transmit powers in W as (K,); one number stands for all UEs."""
    power = check_array(name, value, float)
    if power.shape not in ((), (num_users,)):
        raise InputError(f"{name} has shape {power.shape}: expected one number or (K,) = ({num_users},)")
    return np.full(num_users, check_watts(name, power))


def check_watts(name: str, value: object) -> NDArray[np.float64]:
    """Powers of any shape in W. Those that are negative only by rounding become 0."""
    power = check_array(name, value, float)
    if (power < -POWER_TOLERANCE * power.max(initial=_USUAL_LIMIT_W)).any():
        raise InputError(f"{name} holds {power.min():g}: powers are in W, not dBm, and cannot be negative")
    return np.asarray(power.clip(0))


def as_int_if_whole(value: object) -> object:
    """2.0 as 2, also from an array of one element: counts read from MATLAB files are doubles."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _show(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}"
    return repr(value) if isinstance(value, str) else str(value)
