"""Slips in a notebook get a message that says what to write instead."""

import numpy as np
import pytest

import ppgd
from ppgd import InputError, PointPattern, Raster, Window

SQUARE = Window.rectangle(0, 1, 0, 1)
POINTS = np.random.default_rng(0).random((20, 2))
PATTERN = PointPattern(POINTS, SQUARE)

SLIPS = [
    (lambda: PointPattern(POINTS, [0, 1, 0, 1]), "read_window"),
    (lambda: PointPattern(POINTS, SQUARE, np.arange(20)), "map names to columns"),
    (lambda: PointPattern(POINTS, SQUARE, {"size": [1.5] * 19 + [None]}), "missing"),
    (lambda: Window([0, 1, 0, 1]), "Window.rectangle"),
    (lambda: Raster(np.eye(2), [0, 1, 0, 1]), "read_window"),
    (lambda: ppgd.synthesize(PATTERN, "refined"), "ppgd.model"),
    (lambda: ppgd.synthesize(POINTS, ppgd.model("uniform")), "ppgd.read"),
    (lambda: ppgd.model("ergodic", ["descriptor.N=64"]), "one by one"),
    (lambda: ppgd.process("poisson").sample(SQUARE, 0), "default_rng"),
    (lambda: ppgd.write("out.csv", PATTERN), r"write\(pattern, path\)"),
    (lambda: ppgd.envelope_test(PATTERN, [POINTS]), "ppgd.read"),
    (lambda: ppgd.habitat_test(PATTERN, [PATTERN], np.eye(2)), "read_raster"),
    (lambda: ppgd.model("ergodic", seed=3), 'write "seed=3"'),
    (lambda: ppgd.model("ergodic", "J=3"), "Did you mean descriptor.J"),
    (lambda: ppgd.run(process="thomas"), 'write "process=thomas"'),
    (lambda: ppgd.model("uniform").fit(PATTERN).draw("all"), r"draw\(3\)"),
    (lambda: ppgd.model("uniform").plot(), r"fit\(observed\).plot"),
    (lambda: ppgd.envelope_test(PATTERN, iter([])), "keep them in a list"),
    (lambda: ppgd.null_test(PATTERN, window="0,1,0,1"), "read already"),
    (lambda: ppgd.export(PATTERN), "ppgd.synth"),
    (lambda: ppgd.outline(PATTERN), "pattern.positions"),
    (lambda: ppgd.read(POINTS, window=PATTERN), "The window .* of type PointPattern"),
    (lambda: ppgd.write_window(PATTERN, "out.csv"), "pattern.window"),
    (lambda: ppgd.write_report(PATTERN, "out"), "ppgd.evaluate"),
    (lambda: SQUARE.contains([0.5, 0.5]), "a row for each point"),
    (lambda: SQUARE.uniform(3, 0), "default_rng"),
    (lambda: Raster(np.eye(2), SQUARE).at(PATTERN), "pattern.positions"),
    (lambda: PATTERN.select("oak"), "a mask such as"),
    (lambda: PATTERN.plot("species"), "by name"),
    (lambda: PATTERN.plot(mark="species"), "marks="),
]


@pytest.mark.parametrize(("slip", "remedy"), SLIPS)
@pytest.mark.filterwarnings("ignore:The pattern has only")
def test_a_slip_names_its_remedy(slip, remedy):
    with pytest.raises(InputError, match=remedy):
        slip()


def test_numbers_held_as_objects_stay_numbers():
    pattern = PointPattern(POINTS, SQUARE, {0: np.arange(20).astype(object)})
    assert not pattern.is_categorical("0")
    assert pattern.marks["0"].tolist() == list(range(20))
