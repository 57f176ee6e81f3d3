"""Write the simulated woodland that the tutorials use: `python docs/woodland/make.py`.

Both species grow in clumps. Alders are kept mostly on wet soil; oaks ignore the soil.
"""

from pathlib import Path

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from ppgd import Raster, Window

HERE = Path(__file__).parent
BORDER = [(0, 0), (200, 0), (200, 90), (160, 150), (60, 150), (0, 110)]
POND = [(90, 60), (115, 55), (120, 80), (95, 85)]
CELL = 4


def clumps(rng, parents, size, spread):
    centres = rng.uniform((-15, -15), (215, 165), (parents, 2))
    points = np.repeat(centres, rng.poisson(size, parents), axis=0)
    return (points + rng.normal(0, spread, points.shape)).round(2)


def save(name, header, rows):
    (HERE / name).write_text("\n".join([header, *rows, ""]), "utf-8")


def main():
    rng = np.random.default_rng(0)
    plot = Window.polygon(shapely.Polygon(BORDER, [POND]))
    field = gaussian_filter(rng.normal(size=(38, 50)), 2.5)
    wet = (field > np.median(field)).astype(int)
    soil = Raster(wet, Window.rectangle(0, 50 * CELL, 0, 38 * CELL))

    oaks, alders = clumps(rng, 50, 8, 4), clumps(rng, 70, 8, 3)
    alders = alders[rng.random(len(alders)) < np.where(soil.at(alders) == 1, 1, 0.15)]
    trees = [
        f"{species};{x};{y};{rng.lognormal(size, 0.3):.1f}".replace(".", ",")
        for species, points, size in [("oak", oaks, 3.6), ("alder", alders, 3.0)]
        for x, y in points[plot.contains(points)]
    ]
    title = "Simulated woodland;;;;\n\ntag;species;X (m);Y (m);dbh"
    save("trees.csv", title, (f"{tag};{tree}" for tag, tree in enumerate(trees, 1)))
    rings = enumerate([BORDER, POND])
    save("plot.csv", "x,y,ring,hole", (f"{x},{y},{k},{k}" for k, ring in rings for x, y in ring))
    header = f"ncols 50\nnrows 38\nxllcorner 0\nyllcorner 0\ncellsize {CELL}\nNODATA_value -9999"
    save("soil.asc", header, (" ".join(map(str, row)) for row in wet[::-1]))


if __name__ == "__main__":
    main()
