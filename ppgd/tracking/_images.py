"""Small square pictures of a run, which MLflow's charts show side by side at 256 pixels."""

import io
import textwrap
from typing import Any

from ppgd import plotting
from ppgd.runs import RunFolder, swept_settings

IMAGES = {
    "spectrum": "evaluation/spectrum.npz",
    "mds": "evaluation/topology.npz",
    "sample": "samples/00000.csv",
}
"""By key, the file that each is drawn from."""
IMAGE_FILES = [f"images/{key}[+%]step*" for key in IMAGES]
"""The artifacts that MLflow makes of them."""


def image_keys(folder: RunFolder) -> list[str]:
    """The pictures that a finished run has. One that was made with report=false has none."""
    keys = [key for key, file in IMAGES.items() if folder.files(file) and folder.files("figures/*.png")]
    return [key for key in keys if key != "mds" or "mds" in folder.arrays("evaluation/topology")]


def draw_image(folder: RunFolder, key: str) -> Any:
    """One of the run's pictures, as a PIL image."""
    from PIL import Image

    figure = plotting.new_figure(3.0, 3.0)
    figure.set_dpi(170)
    ax = figure.add_subplot()
    if key == "spectrum":
        arrays = folder.arrays("evaluation/spectrum")
        plotting.plot_spectrum(ax, arrays["k"], plotting.groups_of(arrays, "power"), bands=False)
    elif key == "mds":
        arrays = folder.arrays("evaluation/topology")
        plotting.plot_mds(ax, arrays["mds"], arrays["labels"])
        ax.set_xlabel("MDS 1")
    else:
        plotting.plot_pattern(ax, folder.sample(0), colour=plotting.COLOURS["samples"], axes=False)
    # MLflow cuts the run's name above the picture to a few letters.
    swept = swept_settings(folder.record)
    title = " ".join(f"{key.rpartition('.')[2]}={value}" for key, value in swept.items())
    figure.suptitle(textwrap.fill(plotting.plain(title or folder.name), 28))
    plotting.save(figure, png := io.BytesIO())
    return Image.open(png)
