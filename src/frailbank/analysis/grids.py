"""Round ages at which to tabulate, so that no table shows the age of anyone's event."""

import math

import numpy as np

from frailbank.models.hazards import Floats


def round_down(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above `value`."""
    power = math.floor(math.log10(value) + 1e-9)
    return max(float(f"{k}e{power}") for k in (1, 2, 5) if k * 10.0**power <= value * (1 + 1e-9))


def round_grid(first: float, last: float, at_least: int) -> Floats:
    """Round values from `first` to `last`, in between 1 and 2.5 times `at_least` steps."""
    if not last > first:
        return np.array([first])
    step = round_down((last - first) / at_least)
    multiples = np.arange(math.ceil(first / step - 1e-9), math.floor(last / step + 1e-9) + 1)
    return np.array([float(f"{k * step:.12g}") for k in multiples])
