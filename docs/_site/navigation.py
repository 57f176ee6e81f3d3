"""The front page is the README, the changelog is a page too, and the sidebar lists every page."""

import re

SECTIONS = {
    "Start": ["install", "researcher", "ecologist", "biologist", "how-it-works"],
    "Look up": [
        *("data", "models", "scenes", "evaluation", "null-models", "statistics", "comparing", "mlflow"),
        *("running", "configuring", "extending", "paper-models", "processes"),
    ],
    "Reference": ["reference/commands", "reference/config", "reference/api", "run-folder"],
    "Notebooks": ["notebooks/forest", "notebooks/sweep"],
    "Project": ["benchmarks", "figures", "changelog", "developing"],
}


def from_the_root(app, name, source):
    """Files beside `docs/` stand in for their pages, with links that start from there."""
    source[0] = source[0].replace("](../CHANGELOG.md", "](changelog.md")
    if file := {"index": "README.md", "changelog": "CHANGELOG.md"}.get(name):
        text = (app.srcdir.parent / file).read_text("utf-8")
        source[0] = re.sub(r"\]\(docs/", "](", text).replace("](CHANGELOG.md", "](changelog.md")
    if name == "index":
        for title, pages in SECTIONS.items():
            entries = "\n".join(page for page in pages if page in app.env.found_docs)
            source[0] += f"\n```{{toctree}}\n:caption: {title}\n:hidden:\n\n{entries}\n```\n"


def setup(app):
    app.connect("source-read", from_the_root)
