"""The site that `make docs` builds: these pages, the notebooks, and a reference written from the code."""

import sys
from pathlib import Path

import ppgd

sys.path.append(str(Path(__file__).parent / "_site"))

project = "ppgd"
release = ppgd.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "navigation",
    "reference",
]
exclude_patterns = ["example", "**/outputs", "**/.ipynb_checkpoints"]

# The pages are also read as plain Markdown, so links to headings are spelt as GitHub spells them.
myst_heading_anchors = 4
smartquotes = False  # They would make a dash of a flag's two hyphens.

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 900
nb_merge_streams = True
nb_output_stderr = "remove"  # Progress bars, and the paths of temporary folders.

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_rtype = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ppgd {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
