"""Write the API, command and config pages from the code, into `docs/reference/`, which git ignores."""

import contextlib
import importlib
import inspect
import io
import os
import pkgutil
import re
import shutil
import textwrap
from unittest import mock

import ppgd
from ppgd import cli
from ppgd.cli._main import COMMANDS

PACKAGES = sorted(
    [f"ppgd.{module.name}" for module in pkgutil.iter_modules(ppgd.__path__) if module.name[0] != "_"]
)
TOPICS = {
    "Patterns and windows": ("core",),
    "Reading and writing": ("io", "geometry"),
    "New patterns": ("config", "synthesis"),
    "Statistics and tests": ("estimators", "inference"),
    "Judging and comparing": ("evaluation", "report"),
    "Recorded experiments": ("runner", "runs"),
}
"""The names that `ppgd` itself has, by the package that defines them."""


def heading(text, line):
    return f"{text}\n{line * len(text)}\n\n"


def directive(name, argument="", *options, body=""):
    head = "".join([f".. {name}:: {argument}\n", *(f"   :{option}\n" for option in options)])
    return f"{head}\n{textwrap.indent(body, '   ')}\n\n"


def described(package, name):
    thing = getattr(importlib.import_module(package), name)
    if inspect.isclass(thing) and thing.__module__.startswith("ppgd."):
        foreign = ",".join(base.__name__ for base in thing.__mro__ if not base.__module__.startswith("ppgd."))
        return directive("autoclass", f"{package}.{name}", "members:", f"inherited-members: {foreign}")
    if inspect.isroutine(thing):
        return directive("autofunction", f"{package}.{name}")
    return directive("py:data", f"{package}.{name}", body=f"``{textwrap.shorten(repr(thing), 300)}``")


def table(names):
    return directive("autosummary", "", "nosignatures:", body="\n".join(f"~{name}" for name in names))


def api_pages():
    own = {name: thing for name in ppgd.__all__ if not inspect.ismodule(thing := getattr(ppgd, name))}
    index = heading("Python API", "=") + directive("automodule", "ppgd") + directive("currentmodule", "None")
    topics = {}
    for number, (topic, packages) in enumerate(TOPICS.items()):
        names = [name for name, thing in own.items() if thing.__module__.split(".")[1] in packages]
        index += heading(topic, "-") + table(f"ppgd.{name}" for name in names)
        topics[f"api/{number}-{packages[0]}"] = heading(topic, "=") + "".join(
            described("ppgd", name) for name in names
        )
    yield from topics.items()
    index += heading("Packages", "-") + "The parts behind those calls, for extending ppgd.\n\n"
    index += directive("autosummary", body="\n".join(PACKAGES))
    pages = [*topics, *(f"api/{package}" for package in PACKAGES)]
    yield "api", index + directive("toctree", "", "hidden:", body="\n".join(pages))
    for package in PACKAGES:
        module = importlib.import_module(package)
        above = [name for name in module.__all__ if own.get(name) is getattr(module, name)]
        page = heading(package, "=") + directive("automodule", package)
        page += table(f"ppgd.{name}" for name in above) * bool(above)
        yield (
            f"api/{package}",
            page + "".join(described(package, n) for n in module.__all__ if n not in above),
        )


def commands_page():
    page = heading("Commands", "=") + "What ``ppgd COMMAND --help`` prints.\n\n"
    for words in ([], *([name] for name in COMMANDS)):
        with (
            mock.patch.dict(os.environ, COLUMNS="96"),
            contextlib.redirect_stdout(io.StringIO()) as printed,
            contextlib.suppress(SystemExit),
        ):
            cli.main([*words, "--help"])
        page += heading(" ".join(["ppgd", *words]), "-") + directive(
            "code-block", "text", body=printed.getvalue()
        )
    return page


def config_file(path):
    text = path.read_text("utf-8")
    targets = dict.fromkeys(re.findall(r"_target_: (ppgd[\w.]+)", text))
    links = f"Every argument of {' and '.join(f'`{name}`' for name in targets)} is a key.\n\n"
    return directive("code-block", "yaml", body=text) + links * bool(targets)


def config_pages(root):
    groups = {}
    for group, names in ppgd.config.groups().items():
        folder = root / ("conf/" + group).replace("conf/experiment", "experiments")
        for name in names:
            groups.setdefault(group.split("/")[0], []).append(
                heading(f"{group}={name}", "-") + config_file(folder / f"{name}.yaml")
            )
    for group, sections in groups.items():
        yield f"config/{group}", heading(group, "=") + "".join(sections)
    index = heading("Config keys", "=")
    index += "Every run starts from these keys. :doc:`../configuring` shows how to set them.\n\n"
    index += config_file(root / "conf/config.yaml") + "Each group's files hold the others.\n\n"
    yield (
        "config",
        index + directive("toctree", "", "maxdepth: 1", body="\n".join(f"config/{g}" for g in groups)),
    )


def write_pages(app):
    shutil.rmtree(folder := app.srcdir / "reference", ignore_errors=True)
    for name, text in (*api_pages(), ("commands", commands_page()), *config_pages(app.srcdir.parent)):
        (path := folder / f"{name}.rst").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")


def keep_bars(app, what, name, thing, options, lines):
    """Docstrings write |z| for a modulus, which reStructuredText would take for a substitution."""
    lines[:] = [
        line if ">>>" in line else re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line)
        for line in lines
    ]


def skip_private_overrides(app, what, name, thing, skip, options):
    """A method that is private in a base class is so in the others."""
    module, _, owner = f"{getattr(thing, '__module__', '')}:{getattr(thing, '__qualname__', '')}".partition(
        ":"
    )
    if not (module.startswith("ppgd.") and "." in owner):
        return None
    bases = getattr(importlib.import_module(module), owner.split(".")[0]).__mro__
    return any(":meta private:" in (vars(base).get(name).__doc__ or "") for base in bases) or None


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("autodoc-process-docstring", keep_bars)
    app.connect("autodoc-skip-member", skip_private_overrides)
