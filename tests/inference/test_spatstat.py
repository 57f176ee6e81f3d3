"""Against spatstat.explore 3.0-6 (Baddeley, Rubak and Turner), which gave the values in spatstat.json.

`python tests/inference/test_spatstat.py` asks R for them again.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

import ppgd
from ppgd import PointPattern, Window
from ppgd.estimators import stats
from ppgd.inference import group_test

SAVED = Path(__file__).with_name("spatstat.json")
RECTANGLE = Window.rectangle(0, 2, 0, 1)
POLYGON = Window.polygon([(0, 0), (2, 0), (2, 1), (1, 0.5), (0, 1)])
RADII = [0.05, 0.1, 0.2]
PROGRAM = """
suppressMessages(library(spatstat))
set.seed(0)
r <- seq(0, 0.2, length.out = 2001)
put <- function(name, values) cat(name, format(values, digits = 10), "\\n")
at <- function(name, f, column) put(name, f[[column]][c(501, 1001, 2001)])
rectangle <- owin(c(0, 2), c(0, 1))
polygon <- owin(poly = list(x = c(0, 2, 2, 1, 0), y = c(0, 0, 1, 0.5, 1)))
windows <- list(rectangle = rectangle, polygon = polygon)
spatstat.options(npixel = 512)
for (name in names(windows)) {
  d <- read.csv(paste0(name, ".csv"))
  X <- ppp(d$x, d$y, window = windows[[name]], marks = factor(d$kind))
  K <- Kcross(X, "a", "b", r = r, correction = c("none", "border", "translate", "isotropic"))
  G <- Gcross(X, "a", "b", r = seq(0, 2, by = 1e-4))
  columns <- c(K_none = "un", K_border = "border", K_translation = "trans", K_isotropic = "iso")
  for (ours in names(columns)) at(paste(name, ours, sep = "/"), K, columns[[ours]])
  at(paste0(name, "/G_km"), G, "km")
  at(paste0(name, "/G_border"), G, "rs")
  marks(X) <- d$size
  bw <- 0.25 / sqrt(5 * intensity(X))
  for (f in c("markcorr", "markvario"))
    at(paste(name, f, sep = "/"),
       get(f)(X, r = r, correction = "translate", kernel = "epanechnikov", bw = bw), "trans")
}
d <- read.csv("space.csv")
at("space", K3est(pp3(d$x, d$y, d$z, box3(c(0, 2), c(0, 1), c(0, 0.5))), rmax = 0.2, nrval = 2001), "trans")
plots <- lapply(0:14, function(i) with(read.csv(paste0(i, ".csv")), ppp(x, y, window = rectangle)))
test <- studpermu.test(split(plots, 0:14 %% 3), nperm = 9999)
put("groups", c(test$statistic, test$p.value))
"""


def clumped(window, count, seed, spread=0.08):
    rng = np.random.default_rng(seed)
    centres = window.uniform(count // 5, rng)
    positions = centres.repeat(5, axis=0) + spread * rng.standard_normal((count, window.dimension))
    positions = positions[window.contains(positions)]
    kind = np.where(rng.random(len(positions)) < 0.4, "a", "b")
    return PointPattern(positions, window, {"kind": kind, "size": positions[:, 0] + rng.random(len(kind))})


PATTERNS = {
    "rectangle": clumped(RECTANGLE, 600, 0),
    "polygon": clumped(POLYGON, 600, 1),
    "space": clumped(Window.box(0, 2, 0, 1, 0, 0.5), 800, 2),
}
PLOTS = {str(i): clumped(RECTANGLE, 80 + 5 * i, 10 + i, 0.06 + 0.008 * (i % 3)) for i in range(15)}


@pytest.fixture(scope="module")
def spatstat():
    return json.loads(SAVED.read_text())


@pytest.mark.parametrize("name", ["rectangle", "polygon"])
def test_functions_between_types_agree_with_kcross_and_gcross(spatstat, name):
    table = stats(PATTERNS[name], RADII, cross="kind").query("`from` == 'a' and to == 'b'")
    for column in ("K_none", "K_border", "K_translation", "K_isotropic", "G_km", "G_border"):
        # spatstat bins G, and rasterises a polygon for the translation correction.
        exact = column[0] == "K" and (name, column) != ("polygon", "K_translation")
        np.testing.assert_allclose(table[column], spatstat[f"{name}/{column}"], 1e-6 if exact else 5e-3)


@pytest.mark.parametrize("name", ["rectangle", "polygon"])
def test_functions_of_a_numeric_mark_agree_with_markcorr_and_markvario(spatstat, name):
    table = stats(PATTERNS[name], RADII[:2], cross="size")
    np.testing.assert_allclose(table["mark_correlation"], spatstat[f"{name}/markcorr"][:2], 5e-3)
    np.testing.assert_allclose(table["mark_variogram"], spatstat[f"{name}/markvario"][:2], 5e-3)


def test_k_in_space_agrees_with_k3est(spatstat):
    pattern = PointPattern(PATTERNS["space"].positions, PATTERNS["space"].window)
    table = stats(pattern, RADII)
    assert list(table) == ["r", "K_none", "K_translation", "L", "pcf", "G_border", "G_km", "F", "J"]
    np.testing.assert_allclose(table["K_translation"] * (1 - 1 / pattern.n), spatstat["space"], 1e-6)


def test_groups_agree_with_studpermu_test(spatstat):
    test, (distance, p_value) = group_test(PLOTS, {name: int(name) % 3 for name in PLOTS}), spatstat["groups"]
    assert test.distance == pytest.approx(distance, rel=5e-3)
    assert test.p_value == pytest.approx(p_value, abs=3 * np.sqrt(2 * p_value * (1 - p_value) / 9999))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, pattern in (PATTERNS | PLOTS).items():
            ppgd.write(pattern, Path(folder, f"{name}.csv"))
        lines = subprocess.check_output(["R", "--no-echo", "--no-save"], input=PROGRAM, cwd=folder, text=True)
    rows = (f'  "{name}": [{", ".join(values)}]' for name, *values in map(str.split, lines.splitlines()))
    SAVED.write_text("{\n" + ",\n".join(rows) + "\n}\n")
