"""Pieces of a page that needs no other file. All text is escaped here."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 72rem;
       margin: 1.2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.1rem; font-weight: 500; color: #555 }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .3rem }
h3 { font-size: 1rem; margin: 1.4rem 0 0 }
.headline { font-size: 1.3rem; font-weight: 600; line-height: 1.3; margin: .5rem 0 1rem }
ul { list-style: none; padding: 0; margin: .3rem 0 }
pre { overflow-x: auto }
li { padding: .2rem 0 .2rem 1.8rem; position: relative }
li::before { position: absolute; left: .2rem; font-weight: 700; content: "·" }
.passed::before { content: "✓"; color: #0072B2 }
.failed::before { content: "✗"; color: #D55E00 }
.remark, figcaption { color: #555; font-size: .92rem }
figure { margin: 0 }
img { max-width: 100% }
.row { display: flex; gap: 2%; justify-content: center }
.row figure { flex: 1 1 0; min-width: 0; max-width: 40rem; text-align: center }
.row img { max-height: 55vh }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .15rem .9rem .15rem 0; border-bottom: 1px solid #e3e3e3 }
summary { cursor: pointer; font-weight: 600; margin-top: 1rem }
@media (max-width: 40rem) {
  body { font-size: 14px; line-height: 1.4; margin-top: .6rem; padding: 0 .6rem }
  h1 { font-size: .9rem; margin: 0 }
  .headline { font-size: 1rem; margin-bottom: .5rem }
  .remark, figcaption { font-size: .8rem }
  details img { max-width: 45rem }
}
"""


def page(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{escape(title)}</h1>\n" + "\n".join(parts) + "\n</body>\n</html>\n"
    )


def headline(text: str) -> str:
    return f'<p class="headline">{escape(text)}</p>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def remark(text: str) -> str:
    return f'<p class="remark">{escape(text)}</p>'


def findings(items: Iterable[tuple[bool | None, str]]) -> str:
    kinds = {True: "passed", False: "failed", None: "remark"}
    return (
        "<ul>"
        + "".join(f'\n<li class="{kinds[passed]}">{escape(text)}</li>' for passed, text in items)
        + "</ul>"
    )


def picture(path: Path, title: str, caption: str) -> str:
    return f"<h2>{escape(title)}</h2>\n{figure(path, title, caption)}"


def figure(path: Path, title: str, caption: str) -> str:
    image = _image(path.read_bytes(), title, path.suffix[1:])
    return f'<figure><figcaption>{escape(caption)}</figcaption><div class="scroll">{image}</div></figure>'


def row(pngs: Mapping[str, bytes]) -> str:
    """Pictures side by side, under their titles."""
    figures = (
        f"<figure><figcaption>{escape(title)}</figcaption>{_image(png, title, 'png')}</figure>"
        for title, png in pngs.items()
    )
    return f'<div class="row">{"".join(figures)}</div>'


def _image(data: bytes, title: str, kind: str) -> str:
    return f'<img alt="{escape(title)}" src="data:image/{kind};base64,{b64encode(data).decode()}">'


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "\n<tr>" + "".join(f"<{tag}>{escape(cell_text(cell))}</{tag}>" for cell in cells) + "</tr>"

    lines = line("th", header) + "".join(line("td", row) for row in rows)
    return f'<div class="scroll"><table>{lines}</table></div>'


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def preformatted(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}"
    return "" if value is None else str(value)
