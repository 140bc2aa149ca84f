"""The manual as web pages for the ZIP, with a page that leads each dialog's Help to its place."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

ROOT = Path(__file__).resolve().parent.parent
PAGES = ("README.md", "docs/*.md", "models/*.md")

_STYLE = """
body {font: 16px/1.55 system-ui, sans-serif; color: #222; max-width: 56em; margin: 1.5em auto;
  padding: 0 1em}
h1, h2 {color: #14532d} h2 {margin-top: 1.8em} img {max-width: 100%; border: 1px solid #ccc}
table {border-collapse: collapse; margin: 1em 0} th {background: #eef3ee; text-align: left}
th, td {border: 1px solid #ccc; padding: .3em .6em; vertical-align: top}
pre {padding: .7em; overflow-x: auto} pre, code {background: #f3f3f3; font-size: 14px}
"""
# Text such as <name> is a placeholder in the manual, and never HTML.
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


def manual_files() -> dict[str, bytes]:
    """The content of each file, by its path within the manual's folder."""
    sources = {
        path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
        for pattern in PAGES
        for path in sorted(ROOT.glob(pattern))
    }
    pages = {_web_name(name): web_page(name, text) for name, text in sources.items()}
    for algorithm_id in algorithm_ids():
        # Windows drops the anchor from a file's address, so Help opens a page that leads on.
        address = f"../{place_of(algorithm_id, sources)}"
        pages[f"help/{algorithm_id}.html"] = (
            f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={address}">'
            f'<a href="{address}">Silvascope</a>'
        )
    files = {name: page.encode() for name, page in pages.items()}
    for picture in sorted(ROOT.glob("docs/pictures/*")):
        files[picture.relative_to(ROOT).as_posix()] = picture.read_bytes()
    return files


def algorithm_ids() -> list[str]:
    sources = (path.read_text("utf-8") for path in ROOT.glob("processing_provider/*/*.py"))
    return sorted(name for text in sources for name in re.findall(r'^ +ID = "(\w+)"', text, re.M))


def place_of(algorithm_id: str, sources: dict[str, str]) -> str:
    """The heading above the picture of its dialog, or else above its command or its id."""
    how_tos = {name: text for name, text in sources.items() if name.startswith("docs/")}
    how_tos.pop("docs/parameters.md", None)
    for sign in (f"dialog-{algorithm_id}.png", f"silvascope:{algorithm_id} ", f"`{algorithm_id}`"):
        for name, text in how_tos.items():
            if sign in text:
                before = re.sub(r"```.*?(```|$)", "", text.split(sign)[0], flags=re.DOTALL)
                heading = re.findall(r"^#+ +(.*)", before, re.MULTILINE)[-1]
                return f"{_web_name(name)}#{_anchor(heading)}"
    return "docs/parameters.html"


def web_page(name: str, text: str) -> str:
    tokens = _MARKDOWN.parse(text)
    for token, following in zip(tokens, tokens[1:]):
        if token.type == "heading_open":
            token.attrSet("id", _anchor(following.content))
        _point_links_at_pages(following.children or [])
    title = escape(text.splitlines()[0].lstrip("# "))
    home = "../" * name.count("/") + "README.html"
    return (
        f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
        f'<style>{_STYLE}</style></head><body><nav><a href="{home}">Silvascope manual</a></nav>\n'
        f"{_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})}</body></html>\n"
    )


def _point_links_at_pages(words: list[Token]) -> None:
    ends = [token for token in words if token.type in ("link_open", "link_close")]
    for opening, closing in zip(ends[::2], ends[1::2]):
        target = opening.attrGet("href")
        opening.attrSet("href", _web_name(target))
        # The manual holds no source files to link to.
        is_page = "://" in target or target.startswith("#") or ".md" in target
        opening.hidden = closing.hidden = not is_page


def _web_name(name: str) -> str:
    return name if "://" in name else re.sub(r"\.md(?=#|$)", ".html", name)


def _anchor(heading: str) -> str:
    """As GitHub makes it, so that one link serves both."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
