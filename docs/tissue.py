"""Write the tissue of the biologist's page: `python docs/tissue.py cells.csv [IMAGES OF EACH MOUSE]`.

Every type grows in clumps. In treated images half of the T cells sit by tumour cells; in control images
they ignore them. B cells ignore both, everywhere.
"""

import sys
from string import ascii_lowercase

import numpy as np
import pandas as pd

from ppgd import Window
from ppgd.processes import Thomas

SLIDE = Window.rectangle(0, 500, 0, 500)


def image(treated, rng):
    def clumps(count, size, spread):
        return Thomas(count / SLIDE.area, cluster_size=size, sigma=spread).sample(SLIDE, rng).positions

    tumour = clumps(200, 10, 12)
    t_cells = clumps(60 if treated else 120, 4, 10)
    if treated:
        guests = rng.choice(tumour, 15).repeat(4, axis=0) + rng.normal(0, 10, (60, 2))
        t_cells = np.vstack([t_cells, guests[SLIDE.contains(guests)]])
    types = {"tumour": tumour, "T cell": t_cells, "B cell": clumps(120, 10, 10)}
    return pd.concat(pd.DataFrame(each, columns=["x", "y"]).assign(type=name) for name, each in types.items())


def tissue(images=1):
    rng = np.random.default_rng(0)
    mice = {f"{group}-{number}": group for group in ("control", "treated") for number in range(1, 7)}
    letters = ascii_lowercase[:images] if images > 1 else [""]
    return pd.concat(
        image(group == "treated", rng).assign(image=mouse + letter, mouse=mouse, treatment=group)
        for mouse, group in mice.items()
        for letter in letters
    )


if __name__ == "__main__":
    tissue(*map(int, sys.argv[2:])).round(2).to_csv(sys.argv[1], index=False)
