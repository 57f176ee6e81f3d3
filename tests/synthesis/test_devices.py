"""The GPU's path: its memory, and one sample for one seed. All but the last test run on a CPU."""

import gc
import weakref
from unittest import mock

import numpy as np
import pytest
import torch

import ppgd
from ppgd import PointPattern, PpgdWarning, Window
from ppgd.synthesis import _devices

GB = 2**30
TORUS = Window.unit_torus()
OBSERVED = PointPattern(TORUS.uniform(120, np.random.default_rng(0)), TORUS)
SMALL = "descriptor.N=16", "descriptor.J=2"


class Exponential:
    """An energy whose graph saves its own output, as `exp` does."""

    def definition(self, starts):
        def energies(positions, rngs):
            self.output = weakref.ref(output := positions.exp())
            return output.sum((1, 2))

        return energies


def test_memory_that_torch_has_cached_counts_as_free(monkeypatch):
    def free(unused, reserved, allocated):
        monkeypatch.setattr(torch.cuda, "mem_get_info", lambda device: (unused * GB, 80 * GB))
        monkeypatch.setattr(torch.cuda, "memory_reserved", lambda device: reserved * GB)
        monkeypatch.setattr(torch.cuda, "memory_allocated", lambda device: allocated * GB)
        return _devices.free_bytes("cuda")

    assert free(1, 79, 0) == free(80, 0, 0) == free(1, 79, 9) + 9 * GB


def test_measuring_an_energy_keeps_none_of_its_tensors():
    energy = Exponential()
    _devices.batch_size([energy], OBSERVED.positions, "cpu")
    gc.collect()
    assert energy.output() is None


def test_auto_takes_the_cpu_when_a_sample_does_not_fit(monkeypatch):
    expected = ppgd.synthesize(OBSERVED, ppgd.model("ergodic", *SMALL, "device=cpu"))
    monkeypatch.setattr(_devices, "_has_driver", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda device: "mock")
    monkeypatch.setattr(_devices, "free_bytes", lambda device: 0)
    monkeypatch.setattr(torch, "tensor", mock.Mock(side_effect=torch.OutOfMemoryError))
    with pytest.warns(PpgdWarning, match="so the CPU descends"):
        sample = ppgd.synthesize(OBSERVED, ppgd.model("ergodic", *SMALL, "device=auto"))
    np.testing.assert_array_equal(sample.positions, expected.positions)


def test_a_descent_in_torch_asks_for_deterministic_gradients(monkeypatch):
    seen, grad = set(), torch.autograd.grad

    def watched(*arguments):
        seen.add((torch.are_deterministic_algorithms_enabled(), torch.get_num_threads()))
        return grad(*arguments)

    monkeypatch.setattr(torch.autograd, "grad", watched)
    ppgd.synthesize(OBSERVED, ppgd.model("ergodic", *SMALL, "device=torch_cpu"))
    assert seen == {(True, 1)}
    assert not torch.are_deterministic_algorithms_enabled()


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
@pytest.mark.parametrize("model", ["ergodic", "refined"])
def test_one_seed_gives_one_sample_on_a_gpu(model):
    observed = ppgd.process("voronoi").sample(TORUS, np.random.default_rng(0))
    first, second = (ppgd.synthesize(observed, ppgd.model(model, "device=cuda")) for _ in range(2))
    np.testing.assert_array_equal(first.positions, second.positions)
