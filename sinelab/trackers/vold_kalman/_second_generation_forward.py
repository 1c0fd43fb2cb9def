"""The forward pass of `vold_kalman`: a Kalman filter that takes `WIDE` samples in each update.

A *part* is the real or the imaginary part of one envelope, and state number `part * poles + j` is
its j-th difference. Taken one at a time, each sample would wait for the last one's result, and
would rewrite all of P. Taken in *batches*, the work is products of small matrices.

Over a *span* of some batches, the filter estimates ξ = T⁻ˢ x(s): the state carried back to the
span's start, which only the noise changes. Its covariance is P + N(s), where N(s) is that of the
noise since the start. N couples no two parts and does not depend on the data, so it is tabled.
With a column of Φ and G for each sample s of a batch,

    Φ = (H Tˢ)ᵀ        G = (P + N(s)) Φ        L Lᵀ = I + Gᵀ Φ        W = L⁻¹ Gᵀ
    P ← P − Wᵀ W       ξ ← ξ − Wᵀ L⁻¹ (Φᵀ ξ − y)

Two samples share only the noise before the earlier one, so it is the upper triangle of Gᵀ Φ that
counts. The means stand beside P as further columns, and the same products update them. At the
span's end, x = Tˢ ξ and P ← Tˢ (P + N) Tˢᵀ. Nothing is approximated.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._compile import inlined
from ..._typing import Floats
from .._simd import (
    LANES,
    WIDE,
    few_turns,
    flat_kernel,
    gathered,
    item,
    load,
    masked,
    padded_zeros,
    prefetch,
    put,
    store,
    total,
    zeros,
)
from .._tiles import TILE, product, transposed, whitened

Indices = NDArray[np.intp]
# The orders; the samples in a row of y; the first sample and the step (±1) to the next; where the
# carriers start in `pairs`; and the number of steps after which the envelopes take no more noise.
Walk = tuple[int, int, int, int, int, int]

SPAN = 128  # samples at most; the tables of a longer one would not stay in the fastest cache
LOOKAHEAD = 64  # numbers; the processor does not foresee the reading of many carriers at once

# A workspace starts with three tables: the first row of Tˢ and the last column of T⁻ˢ⁻¹, each in
# `LANES` numbers for each s, and then the first of these transposed.
_LINE = SPAN + WIDE
_AHEAD, _BEHIND, _AHEAD_BY_ROW, _TABLES_END = (i * LANES * _LINE for i in range(4))


class Layout(NamedTuple):
    """Where things start in the workspace, and how large they are."""

    poles: int
    size: int  # of the state
    batch: int  # `WIDE`; a loop to a constant is unrolled, and then runs out of registers
    squares: int  # strips that hold P
    strips: int  # strips that hold P and the means
    drifts: int  # N(s) (Tˢ)ᵀ e₀: a line of `SPAN` for each order and difference
    noise: int  # N at the span's end: `LANES` numbers for each of the same
    rows: int  # Φ
    offsets: int  # N(s) Φ, and then −y
    gains: int  # G, and then Φᵀ ξ − y
    white: int  # L⁻¹ times the transpose of that
    state: int  # P and the means, strip after strip, each of `squares` tiles


def forward_workspace(size: int, poles: int, means: int) -> tuple[Layout, Floats]:
    squares, strips = -(-size // WIDE), -(-(size + means) // WIDE)
    lengths = size // 2 * SPAN, squares * TILE, squares * TILE, *[strips * TILE] * 3
    starts = [*itertools.accumulate(lengths, initial=_TABLES_END)]
    work = padded_zeros(1, starts[-1] + strips * squares * TILE)[0]
    work[:_TABLES_END] = _tables(poles)
    return Layout(poles, size, WIDE, squares, strips, *starts), work


@functools.cache
def _tables(poles: int) -> Floats:
    ahead, behind = np.zeros((2, _LINE, LANES))
    for s, j in np.ndindex(_LINE, poles):
        ahead[s, j], behind[s, poles - 1 - j] = math.comb(s, j), (-1) ** j * math.comb(s + j, j)
    return np.concatenate([ahead, behind, ahead.T], axis=None)


@flat_kernel
def forward(
    y: Floats,
    channels: Indices,
    pairs: Floats,
    variance: Floats,
    walk: Walk,
    edges: Indices,
    layout: Layout,
    work: Floats,
    means: Floats,
    covariances: Floats,
    ceilings: Floats,
    innovations: Floats,
) -> int:
    """Filter from `means[0]` and `covariances[0]`, noting the prediction at each further edge.

    It takes the signal `y`, where each of the `channels` starts in it, the `pairs` of numbers that
    hold the carriers, the `variance` Q of each order, the `walk`, and the `edges` of some blocks,
    counted in steps. Means beyond those of `channels` see a signal of zeros. If `innovations` has
    rows, it gets each mean's innovations, made white. Returns the number of blocks done: it stops
    early once the variance of an envelope passes its entry in `ceilings`.
    """
    orders, _, origin, step, _, noisy_steps = walk
    size, columns, tabled = layout.size, means.shape[1], 0
    for block in range(len(edges)):
        _exchange_notes(layout, work, means, covariances, block)
        if block + 1 == len(edges):
            break
        for part in range(2 * orders if block else 0):
            few_turns()
            level = item(covariances, block * size * size + part * layout.poles * (size + 1))
            if level > item(ceilings, block * orders + (part >> 1)):
                return block
        start, end = item(edges, block), item(edges, block + 1)
        while start < end:
            length = min(SPAN, end - start)
            if variance.shape[1] > 1 or length != tabled or start + length > noisy_steps:
                _table_noise(variance, walk, layout, work, start, length)
                tabled = length
            for s in range(0, length, WIDE):
                t = origin + step * (start + s)
                _read_batch(y, channels, pairs, walk, layout, work, t, s, length - s)
                _update(layout, work)
                for i in range(min(WIDE, length - s) if len(innovations) else 0):
                    row = (start + s + i - item(edges, 0)) * columns - size
                    for c in range(size, size + columns):
                        few_turns()
                        at = layout.white + c // WIDE * TILE + i * WIDE + c % WIDE
                        put(innovations, row + c, -item(work, at))
            _end_span(layout, work, length)
            start += length
    return len(edges) - 1


@inlined
def step_variance(variance: Floats, walk: Walk, poles: int, order: int, s: int) -> float:
    """Return an order's Q at step `s`. A difference takes the variance of its latest sample."""
    _, _, origin, step, _, noisy_steps = walk
    latest = min(origin + step * s + max(step, 0) * poles, variance.shape[1] - 1)
    return item(variance, order * variance.shape[1] + latest) if s < noisy_steps else 0.0


@inlined
def _cell(layout: Layout, row: int, column: int) -> int:
    """Return where an element of P lies in the workspace. The means are its further columns."""
    return layout.state + (column // WIDE * layout.squares * WIDE + row) * WIDE + column % WIDE


@inlined
def _exchange_notes(
    layout: Layout, work: Floats, means: Floats, covariances: Floats, block: int
) -> None:
    """Note P and the means at an edge, unless it is the first, and go on from what is noted.

    One triangle of P is noted twice, since rounding errors that are not symmetric never decay.
    """
    size, columns = layout.size, means.shape[1]
    for i in range(size + columns):
        notes = covariances if i < size else means
        row = block * size + i if i < size else block * columns + i - size
        for j in range(size):
            few_turns()
            at = _cell(layout, j, i)
            if block:
                put(notes, row * size + j, item(work, _cell(layout, i, j) if j < i < size else at))
            put(work, at, item(notes, row * size + j))


@inlined
def _table_noise(
    variance: Floats, walk: Walk, layout: Layout, work: Floats, start: int, length: int
) -> None:
    """Sum N over a span."""
    orders, poles = walk[0], layout.poles
    for i in range(orders * poles):
        k, j, row = i // poles, i % poles, zeros(LANES)
        for s in range(length):
            few_turns()
            ahead, behind = _AHEAD + s * LANES, _BEHIND + s * LANES
            put(work, layout.drifts + i * SPAN + s, total(row * load(work, ahead, LANES)))
            q = step_variance(variance, walk, poles, k, start + s)
            row = row + load(work, behind, LANES) * (q * item(work, behind + j))
        store(work, layout.noise + i * LANES, row)


@inlined
def _read_batch(
    y: Floats,
    channels: Indices,
    pairs: Floats,
    walk: Walk,
    layout: Layout,
    work: Floats,
    t: int,
    s: int,
    count: int,
) -> None:
    """Fill in Φ and the offsets from sample `t`, the span's `s`-th. A missing sample has zeros."""
    orders, n, _, step, carriers, _ = walk
    present, i = gathered(y, item(channels, 0) + t, 1, step, count), 0
    for part in range(2 * orders):
        few_turns()
        at = carriers + 2 * (n * (part >> 1) + t) + (part & 1)
        wave = masked(gathered(pairs, at, 2, step, count), present)
        prefetch(pairs, at + step * LOOKAHEAD + (part & 1) * WIDE)
        for j in range(layout.poles):
            few_turns()
            drift = load(work, layout.drifts + ((part >> 1) * layout.poles + j) * SPAN + s, WIDE)
            store(work, layout.rows + i, wave * load(work, _AHEAD_BY_ROW + j * _LINE + s, WIDE))
            store(work, layout.offsets + i, wave * drift)
            i += WIDE
    for channel in range(len(channels)):
        few_turns()
        signal = gathered(y, item(channels, channel) + t, 1, step, count)
        store(work, layout.offsets + i + channel * WIDE, masked(signal * -1.0, present))


@inlined
def _update(layout: Layout, work: Floats) -> None:
    """Take in one batch."""
    squares, strip, white = layout.squares, layout.squares * TILE, layout.white
    for b in range(layout.strips):
        few_turns()
        gain = product(work, layout.state + b * strip, layout.rows, layout.size)
        store(work, layout.gains + b * TILE, gain + load(work, layout.offsets + b * TILE, TILE))
    spread = product(work, layout.gains, layout.rows, layout.size)
    for b in range(layout.strips):
        gain = transposed(load(work, layout.gains + b * TILE, TILE))
        store(work, white + b * TILE, whitened(spread, gain))
    for b in range(layout.strips):
        for a in range(min(b + 1, squares)):
            few_turns()
            at = layout.state + b * strip + a * TILE
            learnt = product(work, white + a * TILE, white + b * TILE, layout.batch)
            tile = load(work, at, TILE) - learnt
            store(work, at, tile)
            if a < b < squares:
                store(work, layout.state + a * strip + b * TILE, transposed(tile))


@inlined
def _end_span(layout: Layout, work: Floats, length: int) -> None:
    """Add N to P. Then, twice over, multiply by Tˢ from the left and transpose P."""
    poles, squares, strip = layout.poles, layout.squares, layout.squares * TILE
    for i in range(layout.size):
        part = i // poles
        at = _cell(layout, part * poles, i)
        noise = layout.noise + ((part >> 1) * poles + i - part * poles) * LANES
        for j in range(poles):
            few_turns()
            put(work, at + j * WIDE, item(work, at + j * WIDE) + item(work, noise + j))
    for turn in range(2):
        for b in range(squares if turn else layout.strips):
            for j in range(poles - 1):
                for i in range(1, poles - j):
                    at = layout.state + b * strip + j * WIDE
                    end, factor = at + layout.size * WIDE, item(work, _AHEAD + length * LANES + i)
                    while at < end:
                        few_turns()
                        row = load(work, at, WIDE) + load(work, at + i * WIDE, WIDE) * factor
                        store(work, at, row)
                        at += poles * WIDE
        for b in range(squares):
            for a in range(b + 1):
                few_turns()
                at = layout.state + b * strip + a * TILE
                mirror = layout.state + a * strip + b * TILE
                tile = transposed(load(work, at, TILE))
                store(work, at, transposed(load(work, mirror, TILE)))
                store(work, mirror, tile)
