"""Run each tracker once on a tiny signal, so that numba compiles its kernels and caches them."""

import time
from collections.abc import Callable

import numpy as np

import sinelab as sl

from ._typing import Floats

_FS = 1000.0
_TONES = [47.0, 113.0]  # not multiples of the mains, which would earn a warning

# In the order that the lessons need them, since this may run while a student reads.
_FIRST_CALLS: dict[str, Callable[[Floats], object]] = {
    "vold_kalman": lambda y: sl.vold_kalman(y, _FS, _TONES, bandwidth=5.0).uncertainty,
    "vold_kalman with other poles": lambda y: [  # each number has a kernel of its own
        sl.vold_kalman(y, _FS, _TONES, bandwidth=5.0, poles=poles) for poles in (1, 3, 4)
    ],
    "vold_kalman_waveform": lambda y: [
        sl.vold_kalman_waveform(y, _FS, _TONES, bandwidth=5.0, lag=lag) for lag in (None, 8)
    ],
    "adaptive_vold_kalman": lambda y: sl.adaptive_vold_kalman(y + 100, _FS, _TONES, bandwidth=5.0),
    "order_map": lambda y: sl.order_map(y, _FS, 3000.0),
    "ekf_track": lambda y: sl.ekf_track(y, _FS, _TONES),
    "remove_tones": lambda y: sl.remove_tones(y, _FS),
    "tacho_to_speed": lambda y: sl.tacho_to_speed(np.cos(np.arange(len(y)) / 10), _FS),
    "fft_track": lambda y: [
        sl.fft_track(y, _FS, _TONES, bandwidth=5.0),
        sl.fft_track(y, _FS, _TONES, cycles=10),
    ],
    "hinf_track": lambda y: sl.hinf_track(y, _FS, _TONES, gamma=0.0),
    "hinf_worst_case": lambda y: sl.hinf_worst_case(y[:256], _FS, _TONES, gamma=0.0),
    "estimate_speed": lambda y: sl.estimate_speed(y, _FS, rpm_range=(2000, 4000), orders=[1]),
}


def warm_up() -> None:
    """Make each first call, and print how long it took."""
    t = np.arange(8192) / _FS
    y = np.cos(2 * np.pi * np.outer(_TONES, t)).sum(axis=0)
    y += 0.1 * np.random.default_rng(0).standard_normal(t.size)
    for name, first_call in _FIRST_CALLS.items():
        start = time.perf_counter()
        first_call(y)
        print(f"{name} is ready ({time.perf_counter() - start:.1f} s)", flush=True)
