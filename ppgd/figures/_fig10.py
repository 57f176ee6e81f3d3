from ppgd.core import stream
from ppgd.figures._drawing import PAPER_NAMES, Drawing, Runs, grid, listed
from ppgd.figures._maps import Map, patterns_of

TITLE = "The effect of thinning to 2,000 points"
CLAIM = "Thinning does not disturb the topological analysis."
EXPERIMENTS = ("fig10",)
_KEPT = 2000


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(1, 3, width=4.5)
    spreads = {}
    for ax, process in zip(axes.flat, ("circles_small", "turbulent_3", "turbulent_cluster"), strict=True):
        patterns = patterns_of({"ergodic": runs.one(process)})
        streams = (stream(0, "thinnings", index) for index in range(len(patterns["references"])))
        patterns["thinned"] = [patterns["observed"][0].thin(_KEPT, rng) for rng in streams]
        found = Map.of(patterns)
        found.show(ax, PAPER_NAMES[process], key=ax is axes[0, -1])
        spreads[process] = found.diversity("thinned")
    return Drawing(figure, f"The thinnings' spread, as a share of the true samples': {listed(spreads)}.")
