"""Every `>>>` example in the source runs, in an empty folder, and prints what it shows."""

import doctest
import importlib
from pathlib import Path

import pytest
from matplotlib import pyplot

import ppgd

ROOT = Path(ppgd.__file__).parents[1]
MODULES = sorted(
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for file in ROOT.glob("ppgd/**/*.py")
    if b">>> " in file.read_bytes()
)


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    pyplot.close("all")
    assert tried and not failed
