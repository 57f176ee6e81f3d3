"""The front page is the README, and the sidebar lists every page under `docs/`."""

import re

SECTIONS = {
    "Tutorials": ["install", "tutorial", "null-models", "types", "comparing"],
    "Notebooks": ["notebooks/forest", "notebooks/tissue", "notebooks/sweep"],
    "How-to": [
        *("data", "models", "faithful", "scenes", "paper-models", "processes", "statistics"),
        *("evaluation", "running", "configuring", "mlflow", "extending"),
    ],
    "Reference": ["reference/api", "reference/commands", "reference/config", "run-folder"],
    "Project": ["benchmarks", "figures", "papers", "developing"],
}
"""A page that is not named here comes last among the how-tos."""


def front_page(app, name, source):
    if name != "index":
        return
    pages = app.env.found_docs
    unnamed = sorted({page for page in pages if "/" not in page}.difference(["index"], *SECTIONS.values()))
    readme = (app.srcdir.parent / "README.md").read_text("utf-8")
    source[0] = re.sub(r"\]\(docs/", "](", readme)
    for title, named in (SECTIONS | {"How-to": SECTIONS["How-to"] + unnamed}).items():
        entries = "\n".join(page for page in named if page in pages)
        source[0] += f"\n```{{toctree}}\n:caption: {title}\n:hidden:\n\n{entries}\n```\n"


def setup(app):
    app.connect("source-read", front_page)
