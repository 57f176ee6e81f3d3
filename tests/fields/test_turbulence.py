import os
import subprocess
import sys

import numpy as np
import pytest

from ppgd.core import InputError, PpgdWarning, RunError, Window, stream
from ppgd.fields import Turbulence, _turbulence, evolve_vorticity

TORUS = Window.unit_torus()
SMALL = {"resolution": 32, "side": 1, "viscosity": 1e-3, "duration": 1, "amplitude": 10, "blur": 1, "cfl": 1}


def grid(rows, columns):
    return np.meshgrid(np.arange(columns) * 2 * np.pi / columns, np.arange(rows) * 2 * np.pi / columns)


def eddies():
    x, y = grid(32, 32)
    return 2 * np.sin(x) * np.cos(2 * y) + np.cos(3 * x + y + 1) + np.sin(2 * x - 4 * y)


def energy(vorticity):
    k = np.fft.fftfreq(len(vorticity))
    k2 = k**2 + k[:, None] ** 2
    return (np.abs(np.fft.fft2(vorticity)[k2 > 0]) ** 2 / k2[k2 > 0]).sum()


@pytest.mark.parametrize("rows", [32, 16])
def test_a_taylor_green_vortex_decays_at_the_exact_rate(rows):
    x, y = grid(rows, 32)
    vortex = 2 * np.sin(2 * x) * np.sin(2 * y)
    later = evolve_vorticity(vortex, side=2 * np.pi, viscosity=0.05, duration=2)
    np.testing.assert_allclose(later, vortex * np.exp(-8 * 0.05 * 2), atol=1e-12)


def test_advection_matches_a_hand_calculation():
    # ψ = sin x + sin 2y gives ω = sin x + 4 sin 2y, and u·∇ω = (2 − 8) cos x cos 2y.
    x, y = grid(32, 32)
    start = np.sin(x) + 4 * np.sin(2 * y)
    rate = (evolve_vorticity(start, side=2 * np.pi, viscosity=0, duration=1e-6) - start) / 1e-6
    np.testing.assert_allclose(rate, 6 * np.cos(x) * np.cos(2 * y), atol=1e-4)


def test_the_solver_is_of_fourth_order():
    *coarse, exact = (
        evolve_vorticity(eddies(), side=2 * np.pi, viscosity=0.02, duration=1, time_step=1 / steps)
        for steps in (16, 32, 64, 512)
    )
    errors = np.array([np.abs(flow - exact).max() for flow in coarse])
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 4, atol=0.15)


def test_energy_and_enstrophy_are_conserved_without_viscosity():
    start = eddies()
    later = evolve_vorticity(start, side=2 * np.pi, viscosity=0, duration=5, cfl=0.1)
    assert np.abs(later - start).max() > 1
    assert energy(later) == pytest.approx(energy(start), rel=1e-7)
    assert (later**2).sum() == pytest.approx((start**2).sum(), rel=1e-6)


@pytest.mark.parametrize("cfl", [8, 1e6])
def test_an_unstable_flow_is_an_error_and_is_not_cached(cfl, cache):
    with pytest.raises(RunError, match=r"unstable.*cfl"):
        Turbulence(**{**SMALL, "viscosity": 0, "duration": 20, "cfl": cfl}).sample(TORUS, stream(0, "flow"))
    assert not list(cache.rglob("*.npz"))


def test_an_endless_flow_is_refused():
    with pytest.raises(InputError, match="100,000 time steps"):
        Turbulence(**{**SMALL, "duration": 1e9}).sample(TORUS, stream(0, "flow"))


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PPGD_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def draw(seed=0, **changes):
    return Turbulence(**{**SMALL, **changes}).sample(TORUS, stream(seed, "flow"))


def test_a_cached_flow_is_not_solved_again(cache, monkeypatch):
    first = draw()
    monkeypatch.delattr(_turbulence, "evolve_vorticity")
    assert draw().tobytes() == first.tobytes()


def test_every_setting_and_the_seed_are_in_the_cache_key(cache):
    changes = [{}, {"seed": 1}, {"resolution": 16}, *({name: SMALL[name] / 2} for name in list(SMALL)[1:])]
    assert len({draw(**change).tobytes() for change in changes}) == len(changes)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:900], lambda data: data[:900] + b"oops" + data[904:]]
)
def test_a_damaged_cache_file_is_replaced(cache, damage):
    first = draw()
    (path,) = cache.rglob("*.npz")
    path.write_bytes(damage(path.read_bytes()))
    np.testing.assert_array_equal(draw(), first)
    np.testing.assert_array_equal(np.load(path)["values"], first)


def test_an_unwritable_cache_only_warns(cache):
    cache.write_text("a file where the folder should be")
    with pytest.warns(PpgdWarning, match="PPGD_CACHE"):
        assert draw().shape == (32, 32)


WORKER = """
import os, sys, time
import numpy as np
from ppgd.fields._cache import cached

def compute():
    print("computed")
    time.sleep(0.5)
    return np.arange(5.0)

if sys.argv[1] == "killed":
    np.savez = lambda file, values: (file.write_bytes(b"PK"), os.kill(os.getpid(), 9))
print(cached("flows", {"seed": 0}, compute).sum())
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_after_a_kill_in_mid_write_concurrent_workers_compute_once(cache):
    def start(role):
        return subprocess.Popen([sys.executable, "-c", WORKER, role], stdout=subprocess.PIPE, text=True)

    with start("killed") as killed:
        assert killed.wait() == -9
    outputs = sorted(worker.communicate()[0] for worker in [start("sound") for _ in range(3)])
    assert outputs == ["10.0\n", "10.0\n", "computed\n10.0\n"]
    assert not list(cache.rglob(".partial*"))
