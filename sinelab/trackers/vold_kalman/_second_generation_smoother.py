"""The exact solver behind `vold_kalman`: a Kalman smoother with a flat prior.

The state x holds each envelope's real and imaginary parts and their differences up to p − 1.
The Vold-Kalman objective is then the log-likelihood of

    x(t + 1) = T x(t) + w,  var w = Q = 2/r²        y(t) = H(t) x(t) + v,  var v = 1

and its minimiser satisfies, with a costate λ that is zero at both ends of the record,

    x(t + 1) = T x(t) + Q λ(t + 1)                  λ(t) = Tᵀ λ(t + 1) + Hᵀ (y(t) − H x(t)).

These can be stepped backwards with no gains at all, but only for a few time constants before
rounding errors grow. So the record is cut into blocks that short. The forward filter notes its
prediction a and covariance P at each block's edge only, and the backward pass returns to the
exact solution there through x = a + P λ.

Where P is infinite (at the start) or huge (in a long gap, or while carriers coincide), the filter
holds a square root of P⁻¹ in its place, the *information form*, and advances it a block at a time.

The objective has no direction. So a long record is filtered from both ends towards its middle, on
two cores if there are two. The two filters together give the exact x and λ there, from which each
half is stepped back. This is done on one core too, so that the result is the same.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from ..._jobs import blocks
from ..._typing import Complexes, Floats
from .._carrier_kernel import cycles_at, fill_carriers
from .._simd import WIDE
from .._threads import Crew
from ._bandwidth import HALF_POWER, difference_gain
from ._second_generation_backward import backward_pass, backward_workspace
from ._second_generation_forward import SPAN, Indices, forward, forward_workspace
from ._second_generation_information import Crossing, equations_of, regularised, triangular

_GROWTH = 5.0  # within a block, rounding errors grow by about exp(_GROWTH) at most
_LONGEST_BLOCK = 4096
_WORK_PER_CALL = 2**26  # multiplications in one call of a kernel, between looks at Ctrl-C
_FORWARD_SHARE = 0.7  # of the time
# Above this variance, in units of what one time constant of data gives, P would lose digits.
_POORLY_KNOWN = 1e4
_PATIENCE = 10  # time constants to wait before drawing what is unseen towards zero
_HALVED_FROM = 8192  # samples; a shorter record is not worth a second start


class Problem(NamedTuple):
    """K coupled orders, in some channels of `y` that miss the same samples."""

    y: Floats
    channels: Indices
    fs: float
    frequency: Floats
    cycles: Floats  # θ / 2π at the first sample
    bandwidth: Floats
    poles: int
    envelope: Complexes  # the result goes in envelope[channels, first_order:][:K]
    first_order: int


def block_edges(bandwidth: Floats, fs: float, poles: int, n: int) -> Indices:
    """Return the edges of blocks over which the backward recursion stays accurate."""
    # Errors grow fastest when all the carriers stand at 0 Hz together.
    crowding = (2 * len(bandwidth) / HALF_POWER**2) ** (0.5 / poles)
    share = bandwidth.max(axis=0)  # of a block, for each sample; worked in place, as it may be long
    share *= np.pi / fs * crowding / _GROWTH
    share.clip(1 / _LONGEST_BLOCK, 1, out=share)
    if len(share) == 1:
        length = int(1 / share[0])
        length -= length % max(whole for whole in (1, WIDE, SPAN) if whole <= length)
        return np.append(np.arange(0, n, length), n)
    elapsed = np.cumsum(share, out=share)
    inner = np.searchsorted(elapsed, np.arange(1, elapsed[-1]))
    return np.unique(np.concatenate([[0], inner, [n]]))


def working_bytes(edges: int, orders: int, poles: int, channels: int) -> int:
    """Return the memory that `smooth` needs besides its result."""
    size = 2 * orders * poles
    return 8 * (size + channels) * (edges * size + 4 * _LONGEST_BLOCK + 16 * size)


def smooth(
    problem: Problem, crew: Crew, threads: int, share: float = 1.0, limit: float = math.inf
) -> bool:
    """Fill in the envelopes. Returns whether the data left them poorly determined anywhere.

    A variance over `limit` counts as that too, once the filter has settled.
    The crew is told of `share` · K · n units of work in all.
    """
    n, orders = problem.y.shape[1], len(problem.frequency)
    variance = difference_gain(problem.bandwidth, problem.fs)
    variance **= 2 * problem.poles
    variance *= 2 / HALF_POWER**2

    def smoother(start: int, stop: int, step: int) -> _Smoother:
        return _Smoother(problem, variance, start, stop, step, advance)

    def advance(samples: float) -> None:
        crew.advance(share * orders * samples)

    if n >= _HALVED_FROM:
        halves = smoother(0, n // 2, 1), smoother(n // 2, n, -1)
        crew.run([half.filter for half in halves], threads)
        if all(half.ended_well for half in halves):
            jobs = zip(halves, _costates_where_they_meet(*halves), strict=True)
            crew.run([partial(half.look_back, costates) for half, costates in jobs], threads)
            return any(half.in_doubt(limit) for half in halves)
        share *= 1 - _FORWARD_SHARE  # the middle lies in a long gap, say: start again
    whole = smoother(0, n, 1)
    whole.filter()
    whole.look_back(np.zeros_like(whole.vectors[0]))
    return whole.in_doubt(limit)


def _samples_to_resolve(carriers: Floats, bandwidth: float, poles: int) -> float:
    """Return about how long it takes to know the state well. Frequencies are over `fs`.

    Each pole needs half a time constant, or one beat of the closest carriers if that is longer.
    """
    gaps = [high - low for low, high in itertools.pairwise(sorted(carriers.tolist()))]
    return poles / max(min([2 * math.pi * bandwidth, *gaps]), bandwidth)


def _costates_where_they_meet(early: "_Smoother", late: "_Smoother") -> tuple[Floats, Floats]:
    """Return each half's λ at the middle: those that give both the same envelopes there.

    The later half's last state describes the same polynomial as the earlier's, but read backwards
    from the sample before. With z = R x, the conditions are R (a + P λ) = b + S μ and λ = −Rᵀ μ.
    """
    turn = _reversal(early.size, early.poles)
    spread = turn @ early.matrices[-1] @ turn.T + late.matrices[-1]
    units = np.sqrt(spread.diagonal())
    mismatch = (early.vectors[-1] @ turn.T - late.vectors[-1]) / units
    costates = np.linalg.solve(spread / np.outer(units, units), mismatch.T).T / units
    return -costates @ turn, costates


@cache
def _reversal(size: int, poles: int) -> Floats:
    part = [[(-1) ** i * math.comb(i, j) for i in range(poles)] for j in range(poles)]
    return np.kron(np.eye(size // poles), part)


class _Smoother:
    """The notes that the filter keeps at the edges, and the two passes over them.

    It covers samples `start` to `stop`, from the last to the first if `step` is −1. At an edge,
    `vectors` and `matrices` hold a and P or, if `is_information`, −P⁻¹a and P⁻¹.
    """

    def __init__(
        self,
        problem: Problem,
        variance: Floats,
        start: int,
        stop: int,
        step: int,
        advance: Callable[[float], None],
    ) -> None:
        self.problem, self.span, self.advance = problem, (start, stop, step), advance
        self.filled = start  # the carriers are made up to this sample
        y, channels, fs, frequency, _, bandwidth, self.poles, envelope, first_order = problem
        n, orders, steps = y.shape[1], len(frequency), stop - start
        if bandwidth.shape[1] > 1:
            bandwidth = bandwidth[:, start:stop][:, ::step]
        self.edges = block_edges(bandwidth, fs, self.poles, steps)
        origin = start if step > 0 else stop - 1
        hertz = frequency[:, min(origin, frequency.shape[1] - 1)]
        early = _samples_to_resolve(hertz / fs, bandwidth[:, 0].min() / fs, self.poles)
        if 1 <= early < self.edges[1]:  # the information form is slow: let it hand over soon
            self.edges = np.concatenate([[0, int(early)], self.edges[1:]])
        gain = difference_gain(bandwidth[:, np.minimum(self.edges, bandwidth.shape[1] - 1)], fs)
        self.time_constants = np.ascontiguousarray(np.minimum(1 / gain.T, max(n / 8, 1)))
        self.size, self.channels = 2 * orders * self.poles, len(channels)
        self.last = len(self.edges) - 1

        # The carriers wait in the first channel's result until the backward pass writes over them.
        self.outputs = 2 * n * (channels * envelope.shape[1] + first_order)
        # The differences that span the middle belong to the earlier half.
        noisy_steps = steps if step > 0 else steps - self.poles
        walk = orders, n, origin, step, int(self.outputs[0]), noisy_steps
        self.model = y, channels * n, envelope.view(np.float64), variance, walk
        self.vectors = np.zeros((self.last + 1, self.channels, self.size))
        self.matrices = np.zeros((self.last + 1, self.size, self.size))
        self.is_information = np.zeros(self.last + 1, dtype=np.intp)
        self.was_uncertain, self.ended_well = False, True
        per_block = self.size * (self.size + 2 * self.channels + 32) * steps / self.last
        self.blocks_per_call = max(1, int(_WORK_PER_CALL / per_block))

    def filter(self) -> None:
        """Run forwards, in whichever form is accurate at the time."""
        ceilings = _POORLY_KNOWN / self.time_constants
        unused = np.empty((0, 0))
        at = self._filter_information(0, np.zeros((self.size, self.size + self.channels)))
        while at < self.last:
            span = slice(at, at + self.blocks_per_call + 1)
            notes = self.vectors[span], self.matrices[span]
            done = self._forward(self.edges[span], *notes, ceilings[span], unused)
            self.advance(_FORWARD_SHARE * (self.edges[at + done] - self.edges[at]))
            at += done
            variances = self.matrices[at].diagonal()[:: self.poles].reshape(-1, 2)
            if (variances > ceilings[at, :, None]).any():
                self.was_uncertain, self.ended_well = True, False
                if at < self.last:
                    at = self._filter_information(at, self._equations_at(at))

    def look_back(self, costates: Floats) -> None:
        """Run backwards from this λ, writing the envelopes."""
        backward, work = backward_pass(self.poles), backward_workspace(costates, self.poles)
        for start, stop in reversed(blocks(self.last, self.blocks_per_call)):
            span = slice(start, stop + 1)
            notes = self.vectors[span], self.matrices[span], self.is_information[span]
            backward(*self.model, self.edges[span], self.outputs, *work, *notes)
            self.advance((1 - _FORWARD_SHARE) * (self.edges[stop] - self.edges[start]))

    def in_doubt(self, limit: float) -> bool:
        if self.was_uncertain or limit == math.inf:
            return self.was_uncertain
        variances = self.matrices.diagonal(axis1=1, axis2=2)[:, :: 2 * self.poles]
        settled = self.edges > _PATIENCE * self.time_constants[0].max()
        return bool(((variances * self.time_constants)[settled] > limit).any())

    def _fill_carriers(self, needed: int) -> None:
        """Make sure of the carriers up to sample `needed`.

        They are made in the order of time, so the later half makes all of its own at the start.
        The earlier half waits until it needs them, and the two do not want Python's lock at once.
        """
        problem = self.problem
        rows = slice(problem.first_order, problem.first_order + len(problem.frequency))
        carriers = problem.envelope[problem.channels[0], rows].view(np.float64)
        for first in range(self.filled, needed, 2**20):
            self.filled = min(first + 2**20, needed)
            span = first, self.filled
            fill_carriers(problem.frequency, problem.fs, *span, self._cycles, carriers, first)
            self.advance(0)

    @cached_property
    def _cycles(self) -> Floats:
        """θ / 2π at the first sample. `fill_carriers` moves it on."""
        problem = self.problem
        return (problem.cycles + cycles_at(problem.frequency, problem.fs, self.span[0])) % 1

    def _forward(
        self, edges: Indices, means: Floats, covariances: Floats, ceilings: Floats, errors: Floats
    ) -> int:
        start, stop, step = self.span
        self._fill_carriers(start + int(edges[-1]) if step > 0 else stop)
        work = forward_workspace(self.size, self.poles, means.shape[1])
        return forward(*self.model, edges, *work, means, covariances, ceilings, errors)

    def _units(self, at: int) -> Floats:
        """Return the size of each state's error after one time constant of data."""
        spans = np.repeat(self.time_constants[at], 2)[:, None]
        return (spans ** (-0.5 - np.arange(self.poles))).ravel()

    def _equations_at(self, at: int) -> Floats:
        """Restate a and P as equations [R z]."""
        units = self._units(at)
        means, covariance = self.vectors[at] / units, self.matrices[at] / np.outer(units, units)
        equations = equations_of(means.T, covariance)
        equations[:, : self.size] /= units
        return equations

    def _filter_information(self, at: int, equations: Floats) -> int:
        """Advance [R z] from edge `at` until the state is well known. Returns the edge reached."""
        began, size = self.edges[at], self.size
        while True:
            units = self._units(at + 1)
            crossing = self._cross_block(at, equations, units)
            self.advance(_FORWARD_SHARE * (self.edges[at + 1] - self.edges[at]))
            at += 1
            waited = self.edges[at] - began > _PATIENCE * self.time_constants[at].max()
            estimate = crossing.if_well_known()
            if estimate or at == self.last:
                break
            equations = crossing.equations_at_end()
            root = equations[:, :size] / units
            self.is_information[at] = True
            self.matrices[at], self.vectors[at] = root.T @ root, -equations[:, size:].T @ root
            if waited:
                equations = regularised(equations)[0]
            equations[:, :size] /= units
        means, covariance = estimate or regularised(crossing.equations_at_end())[1]
        self.vectors[at], self.matrices[at] = means.T * units, covariance * np.outer(units, units)
        self.ended_well = estimate is not None
        self.was_uncertain |= waited or not self.ended_well
        return at

    def _cross_block(self, at: int, equations: Floats, units: Floats) -> Crossing:
        """Add a block's samples to equations on the state x at its start.

        The filter runs as if x were known exactly. Its innovations and its last prediction are
        linear in x, and one extra mean for each element of x finds how.
        """
        size, count = self.size, self.channels
        means, covariances = np.zeros((2, count + size, size)), np.zeros((2, size, size))
        means[0, count:] = np.diag(units)
        edges = self.edges[at : at + 2]
        innovations = np.empty((edges[1] - edges[0], count + size))
        self._forward(edges, means, covariances, np.full((2, size), np.inf), innovations)

        rows = np.empty((size + len(innovations), size + count), order="F")
        rows[:size, :size], rows[:size, size:] = equations[:, :size] * units, equations[:, size:]
        rows[size:, :size], rows[size:, size:] = -innovations[:, count:], innovations[:, :count]
        moved, noise = (means[1] / units).T, covariances[1] / np.outer(units, units)
        return Crossing(*triangular(rows, size), moved[:, count:], moved[:, :count], noise)
