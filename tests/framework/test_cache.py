import os

import numpy as np

from ppgd.fields._cache import cached


def test_the_cache_drops_what_was_unused_for_longest_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("PPGD_CACHE", str(tmp_path))
    monkeypatch.setattr("ppgd.fields._cache._MOST_BYTES", 20_000)  # Two arrays.
    (tmp_path / "kind").mkdir()
    (thesis := tmp_path / "kind/thesis.npz").write_bytes(bytes(50_000))
    computed = []
    for name in "abacab":
        cached("kind", {"name": name}, lambda name=name: computed.append(name) or np.zeros(1000))
        for path in tmp_path.rglob("*.npz"):  # A file system's clock may be coarse.
            os.utime(path, (0, path.stat().st_mtime - 10))
    assert computed == list("abcb")
    assert thesis.exists() and len(list(tmp_path.rglob("*.npz"))) == 3
