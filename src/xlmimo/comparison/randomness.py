"""Makes a method repeatable, on any number of workers, although it draws without `problem.seed`."""

import inspect
import random
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import ModuleType

import numpy as np

from xlmimo.study.generators import reseed
from xlmimo.study.settings import Settings


def seed_all(seed: int, *methods: object) -> None:
    """Seed the global generators, and those that the methods keep."""
    random.seed(seed % 2**32)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    holder = ModuleType("generators")
    vars(holder).update({str(id(each)): each for each in _generators(methods)})
    reseed([holder], seed)


@contextmanager
def kept_random_state(settings: Settings) -> Iterator[None]:
    """For trials in the caller's own process, whose generators must stay as they were."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    methods = [method for by_label in settings.given.values() for method in by_label.values()]
    states = [(each.bit_generator, each.bit_generator.state) for each in _generators(methods)]
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
        for bits, state in states:
            bits.state = state


def _generators(methods: Iterable[object]) -> list[np.random.Generator]:
    return [each for method in methods for each in _reach(method) if type(each) is np.random.Generator]


def _reach(method: object) -> Iterator[object]:
    """Its options, attributes, defaults, closure and globals."""
    if isinstance(method, partial):
        yield from (*method.keywords.values(), *_reach(method.func))
        return
    yield from getattr(getattr(method, "__self__", method), "__dict__", {}).values()
    if callable(method) and not inspect.isroutine(method):
        method = getattr(method, "forward", type(method).__call__)  # a torch model's code is in the first
    yield from getattr(method, "__defaults__", None) or ()
    for cell in getattr(method, "__closure__", None) or ():
        with suppress(ValueError):  # an empty cell
            yield cell.cell_contents
    yield from list(getattr(method, "__globals__", {}).values())
