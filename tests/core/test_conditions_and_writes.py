import errno
import os

import numpy as np
import pytest

from ppgd import InputError, PointPattern, Window
from ppgd.core import Condition, protect_inputs, replacing


def rows(values, text, **options):
    pattern = PointPattern(np.full((len(values), 2), 0.5), Window.unit_torus(), {"code": values})
    return Condition.parse(text, "--hold").rows(pattern, **options).tolist()


@pytest.mark.parametrize("values", [[1, 2], [1.0, 2.5], ["1", "oak"], ["1.0", "2.0"]])
@pytest.mark.parametrize("text", ["code=1", "code=1.0", " code = 1e0"])
def test_a_number_chooses_the_same_points_however_it_is_written(values, text):
    assert rows(values, text) == [True, False]


def test_labels_that_differ_stay_apart():
    assert rows(["1.1", "1.10"], "code=1.10") == [False, True]
    assert rows([2**60, 2**60 + 1], f"code={2**60 + 1}.0") == [False, True]
    assert rows(["a=b", "a"], "code=a=b") == [True, False]
    assert rows([1.5, 2.5], "code=oak") == [False, False]


@pytest.mark.parametrize(
    ("text", "message"), [("oak", "MARK=VALUE"), ("kind=oak", "its marks are code"), ("code=3", "1, 2")]
)
def test_a_condition_that_chooses_nothing_says_why(text, message):
    with pytest.raises(InputError, match=f"--hold.*{message}"):
        rows([1, 2], text, required=True)


def test_a_full_disk_names_the_file_and_leaves_the_old_one(tmp_path):
    (path := tmp_path / "table.csv").write_text("old")
    with pytest.raises(OSError) as failure, replacing(path) as draft:
        draft.write_text("ne")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert (failure.value.filename, failure.value.errno) == (str(path), errno.ENOSPC)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_an_input_is_protected_under_any_name(tmp_path):
    (source := tmp_path / "points.csv").touch()
    (tmp_path / "link.csv").symlink_to(source)
    protect_inputs([tmp_path / "new.csv"], [source])
    with pytest.raises(InputError, match="is an input"):
        protect_inputs([tmp_path / "link.csv"], [source])
