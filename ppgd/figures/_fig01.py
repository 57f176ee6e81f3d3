from ppgd.figures._drawing import PAPER_NAMES, Drawing, Runs, grid, listed, show_pattern

TITLE = "A sample of each process"
CLAIM = "Table 1 gives about 1,900, 2,500, 2,000, 40,000, 19,000, 3,800, 1,700 and 13,000 points."
EXPERIMENTS = ("fig01",)


def draw(runs: Runs) -> Drawing:
    figure, axes = grid(2, 4)
    patterns = {process: runs.one(process).observed() for process in PAPER_NAMES}
    for ax, (process, pattern) in zip(axes.flat, patterns.items(), strict=True):
        show_pattern(ax, pattern, f"{PAPER_NAMES[process]}: {pattern.n:,} points")
    return Drawing(figure, f"Points: {listed({name: each.n for name, each in patterns.items()}, ',')}.")
