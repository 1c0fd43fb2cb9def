"""However the work is shared among threads, `vold_kalman` gives the same envelopes."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import threadpoolctl

import sinelab as sl
from sinelab.trackers import _threads
from sinelab.trackers.vold_kalman import _second_generation_smoother as smoother
from sinelab.trackers.vold_kalman import _second_generation_solver as solver
from sinelab.trackers.vold_kalman._second_generation_backward import backward_pass
from sinelab.trackers.vold_kalman._second_generation_forward import forward

FS = 1000.0
TIME = np.arange(80_001) / FS
CROSSING = np.array([100 + 2 * TIME, 250 - 2 * TIME, 300 + TIME])
NOISE = np.random.default_rng(0).standard_normal((3, len(TIME)))
CASES = {  # the channels, the missing samples, the carriers and the options
    "three orders": (1, [], CROSSING, {}),
    "steady tones": (1, [], [50.1, 123.4], {}),
    "channels": (3, [], CROSSING, {}),
    "uncoupled": (1, [], CROSSING[::2], {"coupled": False}),
    "a band that varies": (1, [], CROSSING, {"bandwidth": 4 + TIME / 10}),
    "a short gap in the middle": (1, abs(TIME - 40) < 0.1, CROSSING, {}),
    "a long gap in the middle": (1, abs(TIME - 40) < 4, CROSSING[0], {}),
}


def envelopes(monkeypatch, cores, case, poles):
    channels, missing, frequency, options = CASES[case]
    y = NOISE[:channels].copy()
    y[:, missing] = np.nan
    monkeypatch.setattr(solver, "usable_cores", lambda: cores)
    return sl.vold_kalman(y, FS, frequency, **{"bandwidth": 6, "poles": poles} | options).envelope


@pytest.mark.filterwarnings("ignore:The amplitude of")
@pytest.mark.parametrize("poles", [1, 2, 4])
@pytest.mark.parametrize("case", CASES)
def test_the_number_of_cores_does_not_matter(monkeypatch, case, poles):
    alone = envelopes(monkeypatch, 1, case, poles)
    assert np.array_equal(envelopes(monkeypatch, 2, case, poles), alone)
    assert abs(envelopes(monkeypatch, 12, case, poles) - alone).max() < 1e-10 * abs(alone).max()


@pytest.mark.parametrize("poles", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "case", ["three orders", "a band that varies", "a short gap in the middle"]
)
def test_two_halves_equal_one_pass(monkeypatch, case, poles):
    halves = envelopes(monkeypatch, 2, case, poles)
    monkeypatch.setattr(smoother, "_HALVED_FROM", np.inf)
    assert 0 < abs(envelopes(monkeypatch, 2, case, poles) - halves).max() < 1e-7 * abs(halves).max()


@pytest.mark.parametrize("poles", [1, 2])
def test_a_long_record_is_cut_into_pieces_that_agree(monkeypatch, poles):
    lengths, smooth = [], solver.smooth

    def noted(problem, *others, **options):
        lengths.append(problem.y.shape[1])
        return smooth(problem, *others, **options)

    monkeypatch.setattr(solver, "smooth", noted)
    envelopes(monkeypatch, 8, "steady tones", poles)
    assert len(lengths) == 4
    assert max(lengths) < len(TIME) / 2


@pytest.mark.parametrize("cores", [2, 8])
def test_progress_comes_on_the_callers_thread_and_stops_the_others(monkeypatch, cores):
    monkeypatch.setattr(solver, "usable_cores", lambda: cores)
    seen, running, run_filter = [], set(), smoother._Smoother.filter

    def watched(half):
        running.add(half)
        try:
            run_filter(half)
        finally:
            time.sleep(0.1 * (threading.current_thread() is not threading.main_thread()))
            running.remove(half)

    def note(fraction):
        seen.append((threading.get_ident(), fraction))

    sl.vold_kalman(NOISE, FS, CROSSING, bandwidth=6, progress=note)
    assert {thread for thread, _ in seen} == {threading.get_ident()}
    assert seen[-1][1] == pytest.approx(1)
    monkeypatch.setattr(smoother._Smoother, "filter", watched)
    with pytest.raises(ZeroDivisionError):
        sl.vold_kalman(NOISE, FS, CROSSING, bandwidth=6, progress=lambda fraction: 1 / 0)
    assert not running


def test_a_job_is_awaited_even_if_the_system_refused_a_thread_for_it(monkeypatch):
    begun, done = threading.Event(), []

    class FullPool:
        """Like the real one, it queues the work for its other threads before it raises."""

        def submit(self, work, *arguments):
            threading.Thread(target=work, args=arguments).start()
            assert begun.wait(20)
            raise RuntimeError("can't start new thread")

    def slow():
        begun.set()
        time.sleep(0.2)
        done.append("slow")

    monkeypatch.setattr(_threads, "_pool", FullPool)
    _threads.Crew(print).run([slow, lambda: done.append("quick")], 2)
    assert sorted(done) == ["quick", "slow"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="only a fork copies the parent's pool")
def test_a_forked_process_has_threads_of_its_own():
    code = """
import os, threading
from sinelab.trackers._threads import Crew
meeting = threading.Barrier(2, timeout=20)
Crew(print).run([meeting.wait] * 2, 2)
if os.fork():
    raise SystemExit(os.wait()[1] != 0)
Crew(print).run([meeting.wait] * 2, 2)
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)


def test_every_kind_of_input_takes_the_same_kernels():
    frozen = np.broadcast_to(NOISE[0, ::2], (2, len(TIME[::2])))
    solver.solve_envelopes(frozen, 1000, np.broadcast_to(50, (1, 1)), np.array([[4.0]]), 2)
    sl.vold_kalman(NOISE, FS, CROSSING, bandwidth=4 + TIME)
    sl.vold_kalman(NOISE[0], FS, CROSSING, bandwidth=4, poles=3)
    assert [len(kernel.signatures) for kernel in (forward, backward_pass(2))] == [1, 1]


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 16),
        ({"cpu.max": "max 100000"}, 16),
        ({"cpu.max": "150000 100000"}, 2),
        ({"own": "0::/users/ann\n", "users/cpu.max": "300000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_a_containers_quota_limits_the_cores(monkeypatch, tmp_path, files, cores):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_threads, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_threads, "_OWN_CGROUP", tmp_path / "own")
    monkeypatch.setattr(_threads, "_quota", _threads._quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(16), raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert _threads.usable_cores() == cores
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert _threads.usable_cores() == 1


def test_the_trackers_run_without_the_compiler(tmp_path):
    code = """
import numpy as np, sinelab as sl
record = np.random.default_rng(0).standard_normal(150) + 9.81, 1000, [100, 200, 300]
results = [
    sl.vold_kalman(*record, bandwidth=30),
    sl.vold_kalman_waveform(*record, bandwidth=30),
    sl.adaptive_vold_kalman(*record, bandwidth=30),
    sl.hinf_track(*record, gamma=0.5),
    sl.fft_track(*record, bandwidth=30),
]
envelopes = [tracks.envelope for tracks in results]
"""
    compiled, path = {}, tmp_path / "plain.npy"
    exec(code, compiled)
    command = [sys.executable, "-W", "error", "-c", f"{code}np.save({str(path)!r}, envelopes)"]
    subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True, timeout=120)
    np.testing.assert_allclose(np.load(path), compiled["envelopes"], atol=1e-9)


def test_a_processor_with_short_vectors_gives_the_same(tmp_path):
    code = """
import numpy as np, sinelab as sl
y = np.random.default_rng(0).standard_normal(9001)
envelope = sl.vold_kalman(y, 1000, [60, 140, 220, 300, 380], bandwidth=3, detrend=False).envelope
"""
    native, path = {}, tmp_path / "generic.npy"
    exec(code, native)
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", f"{code}np.save({str(path)!r}, envelope)"]
    subprocess.run(command, env=os.environ | generic, check=True, timeout=120)
    np.testing.assert_allclose(np.load(path), native["envelope"], rtol=0, atol=1e-10)


def test_blas_has_one_thread_during_a_solve_and_its_own_number_after():
    def threads():
        (own, *_) = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
        return own["num_threads"]

    during = []
    with threadpoolctl.threadpool_limits(2, "blas"):
        y = np.cos(np.arange(2000))
        sl.vold_kalman(y, 1000, 159, bandwidth=4, progress=lambda _: during.append(threads()))
        assert (set(during), threads()) == ({1}, 2)
