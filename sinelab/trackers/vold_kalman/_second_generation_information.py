"""The information form of `vold_kalman`'s filter, for a state whose covariance is huge or infinite.

What is known of the state x is held as *equations* R x ≈ z, each with an error of unit variance,
in one matrix [R z] that has a column z for each channel. All here is in the smoother's units, in
which one time constant of data gives a variance of about 1.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats

_WELL_KNOWN = 3e2  # below this variance the covariance form takes over
_UNSEEN = 1e12  # a direction that stays this uncertain is drawn towards zero

Estimate = tuple[Floats, Floats]  # the means, as columns, and the covariance


class Crossing(NamedTuple):
    """Equations on the state x at a block's start, and the state at its end: A x + b + noise."""

    root: Floats  # R, triangular
    targets: Floats  # z
    transition: Floats  # A
    offsets: Floats  # b
    noise: Floats  # its covariance

    def if_well_known(self) -> Estimate | None:
        """Return the estimate at the end, unless its variance is too large to work with."""
        if abs(self.root.diagonal()).min() ** 2 * _UNSEEN < 1:
            return None
        spread = self.transition @ np.linalg.inv(self.root)
        covariance = spread @ spread.T + self.noise
        if np.linalg.eigvalsh(covariance)[-1] >= _WELL_KNOWN:
            return None
        return spread @ self.targets + self.offsets, covariance

    def equations_at_end(self) -> Floats:
        """Write the noise as G ξ with ξ of unit variance, put in x, and eliminate ξ."""
        size = len(self.root)
        variances, axes = np.linalg.eigh(self.noise)
        root = np.linalg.solve(self.transition.T, self.root.T).T
        joint = np.zeros((2 * size, 2 * size + self.targets.shape[1]))
        joint[:size, :size] = -root @ (axes * np.sqrt(variances.clip(0)))
        joint[:size, size : 2 * size] = root
        joint[:size, 2 * size :] = self.targets + root @ self.offsets
        joint[size:, :size] = np.eye(size)
        return np.asarray(np.linalg.qr(joint, mode="r"))[size:, size:]


def triangular(equations: Floats, size: int) -> tuple[Floats, Floats]:
    """Return R and z of `size` equations that say as much as all of these."""
    if equations.shape[1] > 2 * size:  # with many channels, it pays to form the rotation
        rotation, root = np.linalg.qr(equations[:, :size])
        return root, rotation.T @ equations[:, size:]
    triangle = np.asarray(np.linalg.qr(equations, mode="r"))
    return triangle[:size, :size], triangle[:size, size:]


def equations_of(means: Floats, covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance)
    root = (axes / np.sqrt(variances.clip(1e-16 * variances[-1]))).T
    return np.hstack([root, root @ means])


def regularised(equations: Floats) -> tuple[Floats, Estimate]:
    """Draw what the data have not seen towards zero. Returns the equations and their estimate."""
    size = len(equations)
    left, strengths, axes = np.linalg.svd(equations[:, :size])
    floored = np.maximum(strengths, _UNSEEN**-0.5)
    targets = left.T @ equations[:, size:] * (strengths / floored)[:, None]
    spread = axes.T / floored
    return np.hstack([floored[:, None] * axes, targets]), (spread @ targets, spread @ spread.T)
