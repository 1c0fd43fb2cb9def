"""The backward pass of `vold_kalman`. The smoother explains its equations, and drives it.

Here the four parts of two orders lie side by side, so that every step is arithmetic on whole
vectors. For each such *couple* of orders, a channel keeps `poles` vectors of x, as many of λ, one
of H and one of Q. The spare lanes of an odd order have no variance, and so stay zero.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..._typing import Floats
from .._simd import (
    LANES,
    few_turns,
    flat_kernel,
    item,
    joined,
    load,
    padded_zeros,
    prefetch,
    put,
    store,
    total,
    zeros,
)
from ._second_generation_forward import LOOKAHEAD, Indices, Walk, step_variance


def backward_workspace(costates: Floats, poles: int) -> tuple[Indices, Floats]:
    """Return where each element of x lies in a row, and a row for each channel to start from."""
    channels, size = costates.shape
    part, j = np.divmod(np.arange(size), poles)
    couple = 2 * (poles + 1) * LANES
    slots = part // LANES * couple + j * LANES + part % LANES
    work = padded_zeros(channels, -(-size // (poles * LANES)) * couple)
    work[:, slots + poles * LANES] = costates
    return slots, work


@functools.cache
def backward_pass(poles: int) -> Callable[..., None]:
    """Return the pass, compiled with `poles` as a constant so that its loops unroll."""
    costate = poles * LANES  # this and the next two are counted from a couple's start
    wave, noise, couple = 2 * costate, 2 * costate + LANES, 2 * (costate + LANES)

    def backward(
        y: Floats,
        channels: Indices,
        pairs: Floats,
        variance: Floats,
        walk: Walk,
        edges: Indices,
        outputs: Indices,
        slots: Indices,
        work: Floats,
        vectors: Floats,
        matrices: Floats,
        is_information: Indices,
    ) -> None:
        """Step the optimality conditions from `edges[-1]` back to `edges[0]`, writing envelopes.

        The first six arguments are those of the forward pass. `work` carries over from call to
        call. A channel's envelopes go to `pairs`, from its entry in `outputs` on. The first
        channel's may take the place of the carriers: each sample is read before it is written.
        """
        orders, n, origin, step, carriers, noisy_steps = walk
        columns, size, varying = len(channels), len(slots), variance.shape[1]
        for block in range(len(edges) - 1, 0, -1):
            swap, last = item(is_information, block) * costate, item(edges, block) - 1
            steady_below = 0 if varying > 1 else min(noisy_steps - 1, last)
            for column in range(columns - 1, -1, -1):
                start, stop = column * work.shape[1], (column + 1) * work.shape[1]
                for i in range(size):  # x = a + P λ, or else λ = P⁻¹ x − P⁻¹ a
                    few_turns()
                    tied = item(vectors, (block * columns + column) * size + i)
                    for j in range(size):
                        few_turns()
                        known = item(work, start + costate - swap + item(slots, j))
                        tied += item(matrices, (block * size + i) * size + j) * known
                    put(work, start + swap + item(slots, i), tied)

                signal, output, error = item(channels, column), item(outputs, column), 0.0
                for s in range(last, item(edges, block - 1) - 1, -1):
                    t = origin + step * s
                    if s >= steady_below:
                        for part in range(2 * orders):
                            few_turns()
                            at = start + (part >> 2) * couple + noise + (part & 3)
                            put(work, at, step_variance(variance, walk, poles, part >> 1, s))
                    x, here, seen = start, 2 * t, zeros(LANES)
                    for left in range(orders, 0, -2):
                        few_turns()
                        there = here + 2 * n if left > 1 else here
                        h = joined(
                            load(pairs, carriers + here, 2), load(pairs, carriers + there, 2)
                        )
                        prefetch(pairs, carriers + (there if s & 1 else here) - step * LOOKAHEAD)
                        # λ takes the last sample's Hᵀ (y − H x) only now, which saves a loop.
                        value = load(work, x + costate, LANES) + load(work, x + wave, LANES) * error
                        store(work, x + wave, h)
                        store(work, x + costate, value)
                        for j in range(1, poles):  # λ ← Tᵀ λ
                            lower, value = value, load(work, x + costate + j * LANES, LANES)
                            store(work, x + costate + j * LANES, value + lower)
                        value = value * load(work, x + noise, LANES)
                        for j in range(poles - 1, -1, -1):  # x ← T⁻¹ (x − Q λ)
                            value = load(work, x + j * LANES, LANES) - value
                            store(work, x + j * LANES, value)
                        seen = seen + value * h
                        store(pairs, output + there, load(work, x + 2, 2))
                        store(pairs, output + here, load(work, x, 2))
                        x, here = x + couple, here + 4 * n
                    sample = item(y, signal + t)
                    error = 0.0 if math.isnan(sample) else sample - total(seen)
                for x in range(start, stop, couple):
                    few_turns()
                    value = load(work, x + costate, LANES) + load(work, x + wave, LANES) * error
                    store(work, x + costate, value)

    return flat_kernel(backward)
