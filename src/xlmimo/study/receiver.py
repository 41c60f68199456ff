"""The scheme that the settings of conf/receiver.yaml describe."""

from collections.abc import Collection

from xlmimo.checks import InputError
from xlmimo.radio_settings.values import points
from xlmimo.schemes import METHODS, Scheme
from xlmimo.study.settings import Settings


def scheme(settings: Settings, operation: str, direction: str = "uplink") -> Scheme:
    """The run's scheme for one operation and direction. Each takes the settings that apply to it."""
    combiner = settings.function(settings["combiner"], "combiner")
    # A user's study may have a `method` of its own.
    method = settings["method"] if settings.get("method") in tuple(METHODS) else Scheme.method
    if direction == "downlink":
        bound = "genie" if settings["bound"] == "genie" else None
        return Scheme(
            operation, direction, combiner, None, bound, settings["subarray_power_w"], method=method
        )
    weights = settings["weights"] if operation == "distributed" else None
    return Scheme(operation, direction, combiner, weights, settings["bound"], method=method)


def check_receiver(settings: Settings, directions: Collection[str] = ("uplink",)) -> None:
    """Refuse a wrong setting, and one that none of the run's operations and `directions` would use."""
    operations = points(settings["operation"])
    for operation in operations:
        for direction in directions:
            scheme(settings, operation, direction)
    unused = {
        "weights": "distributed" not in operations or "uplink" not in directions,
        "bound": "uplink" not in directions and settings["bound"] != "genie",
        "subarray_power_w": "downlink" not in directions
        and settings["subarray_power_w"] != Scheme.subarray_power,
    }
    needs = {"weights": "the distributed uplink", "bound": "the uplink", "subarray_power_w": "the downlink"}
    for name, has_no_effect in unused.items():
        if has_no_effect and settings[name] is not None:
            raise InputError(f"{name}={settings[name]}: has no effect without {needs[name]}; leave it out")
