"""`vold_kalman` against an 80-digit solve of its objective, closed forms and a peer's output."""

import numpy as np
import pytest
from exact_solve import exact_envelopes
from scipy.optimize import brentq

import sinelab as sl
from sinelab.trackers.vold_kalman import _second_generation_smoother as smoother

FS, N = 1000.0, 160
SWEEP = np.linspace(0, 1, N)
ONE = np.array([100 + 80 * SWEEP])
CROSSING = np.array([100 + 150 * SWEEP, 260 - 170 * SWEEP])
STARTING = np.array([np.clip(400 * (SWEEP - 0.3), 0, None)])
CASES = {
    "narrow": (ONE, 0.5, None),
    "as wide as can be": (ONE, 500, None),
    "crossing": (CROSSING, 12, None),
    "crossing, wide": (CROSSING, 80, None),
    "a bandwidth each": (CROSSING, [[8], [40]], None),
    "varying bandwidth": (ONE, [10 + 90 * SWEEP], None),
    "narrow and varying": (ONE, [0.5 + 2 * SWEEP], slice(125, 131)),
    "a gap": (ONE, 40, slice(60, 95)),
    "a missing start": (ONE, 20, slice(0, 25)),
    "a missing end": (ONE, 20, slice(-25, None)),
    "a shaft at rest": (STARTING, 30, None),
}


def noisy_orders(frequency, rng):
    clean = 2 * np.cos(2 * np.pi * np.cumsum(frequency, axis=1) / FS).sum(axis=0)
    return clean + np.random.default_rng(rng).standard_normal(N)


@pytest.mark.parametrize("poles", [1, 2, 3, 4])
@pytest.mark.parametrize("case", CASES)
def test_envelopes_minimise_the_objective(monkeypatch, case, poles):
    frequency, bandwidth, missing = CASES[case]
    y = noisy_orders(frequency, rng=poles)
    if missing:
        y[missing] = np.nan
    exact = exact_envelopes(y, FS, frequency, bandwidth, poles)
    for halved_from in (np.inf, 0):  # in one pass, and from both ends as a long record is
        monkeypatch.setattr(smoother, "_HALVED_FROM", halved_from)
        tracks = sl.vold_kalman(y, FS, frequency, bandwidth=bandwidth, poles=poles)
        assert abs(tracks.envelope - exact).max() < 1e-8 * abs(exact).max()


def test_three_orders_fill_more_than_one_vector():
    frequency = np.vstack([CROSSING, np.full(N, 330)])
    y = noisy_orders(frequency, rng=0)
    exact = exact_envelopes(y, FS, frequency, 30, 2)
    tracks = sl.vold_kalman(y, FS, frequency, bandwidth=30)
    assert abs(tracks.envelope - exact).max() < 1e-8 * abs(exact).max()


@pytest.mark.parametrize(("orders", "poles"), [(9, 1), (4, 2), (5, 2), (3, 3), (3, 4)])
def test_a_state_of_several_tiles_with_many_channels(monkeypatch, orders, poles):
    frequency = np.linspace(50, 430, orders)[:, None] + 20 * SWEEP
    y = noisy_orders(frequency, rng=0)
    y[::11] = np.nan
    y, frequency = y[3:], frequency[:, 3:]  # no whole number of batches
    exact = exact_envelopes(y, FS, frequency, 12, poles)
    gains = np.array([1, 1e250, 1e-250, *range(-9, 0)])  # their squares would overflow
    for halved_from in (np.inf, 0):
        monkeypatch.setattr(smoother, "_HALVED_FROM", halved_from)
        options = {"bandwidth": 12, "poles": poles, "detrend": False}
        envelope = sl.vold_kalman(np.outer(gains, y), FS, frequency, **options).envelope
        assert abs(envelope / gains[:, None, None] - exact).max() < 1e-8 * abs(exact).max()


@pytest.mark.parametrize("poles", [2, 3, 4])
@pytest.mark.parametrize("bandwidth", [20, 2, 0.5])
def test_a_linear_envelope_survives_a_narrow_band_at_48_khz(bandwidth, poles):
    t = np.arange(20 * 48_000) / 48_000
    envelope = (1 + 0.1 * t) * np.exp(0.7j)
    y = (envelope * np.exp(2j * np.pi * (200 * t + 10 * t**2))).real
    tracks = sl.vold_kalman(y, 48_000, 200 + 20 * t, bandwidth=bandwidth, poles=poles)
    assert abs(tracks.envelope[0] / envelope - 1).max() < 1e-6


@pytest.mark.parametrize("poles", [1, 2, 3, 4])
@pytest.mark.parametrize("bandwidth", [20, 2, 0.5])
def test_the_measured_width_is_the_bandwidth(bandwidth, poles):
    t = np.arange(20 * 48_000) / 48_000
    offsets = bandwidth / 2 * np.array([-1.01, -0.99, 0.99, 1.01])
    y = np.cos(2 * np.pi * np.outer(1000 + offsets, t))
    tracks = sl.vold_kalman(y, 48_000, 1000, bandwidth=bandwidth, poles=poles)
    gain = abs(tracks.envelope[:, 0, len(t) // 2])
    assert (gain > 0.5**0.5).tolist() == [False, True, True, False]


@pytest.mark.parametrize("poles", [1, 2, 3, 4])
def test_the_stated_response_is_the_measured_one(poles):
    t, offsets = np.arange(20_000) / FS, np.array([0.5, 2, 3, 8])
    y = np.cos(2 * np.pi * np.outer(250 + offsets, t))
    gain = abs(sl.vold_kalman(y, FS, 250, bandwidth=4, poles=poles).envelope[:, 0, 10_000])

    def response(offset):
        return sl.vold_kalman_response(offset, FS, bandwidth=4, poles=poles)

    np.testing.assert_allclose(gain, response(offsets), rtol=1e-3)
    assert brentq(lambda offset: response(offset) - 0.5**0.5, 0, 10) == pytest.approx(2)
    weight = sl.bandwidth_to_weight(4, FS, poles=poles)
    assert sl.weight_to_bandwidth(weight, FS, poles=poles) == pytest.approx(4)


def test_the_engine_matches_amplitudes_from_rota(recordings):
    from_rota = {  # version 0.3.0, with the same orders, poles and bandwidth
        4: [0.07356, 0.02368, 0.00580],
        8: [0.07871, 0.01095, 0.00740],
        12: [0.10344, 0.03319, 0.00399],
        16: [0.02643, 0.04346, 0.00545],
    }
    engine = sl.datasets.load("engine_runup")
    frequency = sl.order_frequencies(engine["rpm"], [2, 4, 6])
    tracks = sl.vold_kalman(engine["sound"], engine.fs, frequency, bandwidth=4)
    found = [abs(tracks.envelope[:, round(seconds * engine.fs)]) for seconds in from_rota]
    np.testing.assert_allclose(found, list(from_rota.values()), rtol=0.005)
