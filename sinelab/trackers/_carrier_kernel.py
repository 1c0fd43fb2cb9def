"""The carriers cos θ and −sin θ, computed in vectors and with no drift of the angle."""

import math

import numpy as np

from .._typing import Floats
from ._simd import flat_kernel, item, put

_BATCH = 256  # samples at a time: few enough to stay in the fastest cache
# The angle is a whole number of these parts of a turn. Its sum is then exact, however long.
_TURN = 2**62
# Taylor coefficients of cos(πx) in x², highest first; exact to rounding for |x| ≤ ½.
_COSINE = np.array([(-(math.pi**2)) ** i / math.factorial(2 * i) for i in range(10, -1, -1)])


@flat_kernel
def fill_carriers(
    frequency: Floats, fs: float, start: int, stop: int, cycles: Floats, carriers: Floats, at: int
) -> None:
    """Write cos θ and −sin θ for samples `start` to `stop`, interleaved, in a row for each order.

    The first sample goes in pair number `at`. `cycles` holds θ / 2π at `start`, less whole turns.
    It moves on to `stop`; past the end of `frequency`, its last value holds.
    """
    orders, known = frequency.shape
    for k in range(orders):
        angle = int(item(cycles, k) * _TURN) % _TURN
        for first in range(start, stop, _BATCH):
            count = min(_BATCH, stop - first)
            row, here = k * carriers.shape[1] + 2 * (at + first - start), k * known + first
            moving = max(min(count, known - 1 - first), 0)
            for t in range(moving):  # the steps wait in the second half of the batch's place
                step = (item(frequency, here + t) + item(frequency, here + t + 1)) * (0.5 / fs)
                put(carriers, row + count + t, (step - np.rint(step)) * _TURN)
            step = item(frequency, (k + 1) * known - 1) / fs
            for t in range(moving, count):
                put(carriers, row + count + t, (step - np.rint(step)) * _TURN)
            for t in range(count):  # θ and θ + π/2, in turns; only this loop cannot be vectorised
                turned = angle * (1 / _TURN)
                angle = (angle + int(item(carriers, row + count + t))) % _TURN
                put(carriers, row + 2 * t, turned)
                put(carriers, row + 2 * t + 1, turned + 0.25)
            for i in range(row, row + 2 * count):  # math.cos would not be
                turned, half = item(carriers, i) - np.rint(item(carriers, i)), 0.0
                for power in range(len(_COSINE)):
                    half = half * (turned * turned) + _COSINE[power]
                put(carriers, i, 2 * half * half - 1)
        put(cycles, k, angle / _TURN - np.rint(angle / _TURN))


def cycles_at(frequency: Floats, fs: float, sample: int) -> Floats:
    """Return θ / 2π at one sample, less whole turns, without going through the carriers."""
    if frequency.shape[1] == 1:  # split, so that the larger product is exact
        step = frequency[:, 0] / fs
        coarse = np.rint(step * 2.0**24) * 2.0**-24
        return (coarse * sample % 1 + (step - coarse) * sample) % 1
    sums = np.add.reduceat(frequency[:, : sample + 1], np.arange(0, sample + 1, 4096), axis=1)
    ends = (frequency[:, 0] + frequency[:, sample]) / 2
    return np.asarray(((sums % fs).sum(axis=1) - ends) / fs % 1)
