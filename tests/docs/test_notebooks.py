"""The notebooks run, and their results show themselves. `make docs` runs them in Jupyter."""

import ast
import json
from pathlib import Path

import pytest
from matplotlib import pyplot

NOTEBOOKS = sorted((Path(__file__).parents[2] / "docs/notebooks").glob("*.ipynb"))


@pytest.mark.filterwarnings("ignore::ppgd.PpgdWarning", "ignore:FigureCanvasAgg")
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_cell_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, pages = {}, []
    for cell in json.loads(path.read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            *steps, last = ast.parse("".join(cell["source"])).body
            shown = isinstance(last, ast.Expr)
            exec(compile(ast.Module(steps + [last] * (not shown), []), path.name, "exec"), names)
            if shown and (result := eval(ast.unparse(last), names)) is not None:
                pages.append(result._repr_html_())
    pictures = len(pyplot.get_fignums()) + sum("<img" in page for page in pages)
    pyplot.close("all")
    assert pictures and any("<table" in page for page in pages)
