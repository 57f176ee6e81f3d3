import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.mark.slow
def test_from_a_table_of_images_to_the_groups_p_value(tmp_path):
    page = (DOCS / "types.md").read_text("utf-8")
    shell, python, text = (
        "".join(re.findall(rf"```{kind}\n(.*?)```", page, re.S)) for kind in ("sh", "python", "text")
    )
    (tmp_path / "docs").mkdir()
    shutil.copy(DOCS / "tissue.py", tmp_path / "docs")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = f"{shell}python - <<'EOF'\n{python}EOF\n"
    said = subprocess.check_output(["bash", "-ec", script], cwd=tmp_path, env=environment, text=True)
    for line in text.splitlines():
        assert line.removesuffix("...") in said
    assert said.count("the groups differ") == 2
