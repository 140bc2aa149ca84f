"""The report: one self-contained HTML page, with the finding first."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from numbers import Integral, Real
from pathlib import Path

from ..translation import language, tr
from ..version import VERSION

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62em;
       margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #ccc }
.finding { font-size: 1.15em; background: #eef2f6; border-left: 4px solid #56718c;
           padding: .7em 1em }
.finding.good { background: #eaf3ec; border-color: #117733 }
.finding.doubtful { background: #fdf3dc; border-color: #e69f00 }
.finding.poor { background: #fbe7e4; border-color: #c0392b }
figure { margin: 1em 0 } figcaption { color: #555; font-size: .93em }
details { margin-top: 1.8em } summary { font-size: 1.2em; font-weight: bold; cursor: pointer }
.warning { background: #fdf3dc; border-left: 4px solid #e69f00; padding: .4em 1em; margin: .4em 0 }
.table { overflow-x: auto } table { border-collapse: collapse; margin: .8em 0; font-size: .93em }
th, td { padding: .25em .7em; border-bottom: 1px solid #e2e2e2; text-align: left;
         vertical-align: top }
th { border-bottom: 2px solid #999; vertical-align: bottom } .number { text-align: right }
.long { overflow-wrap: anywhere } .short { white-space: nowrap }
.chosen { font-weight: bold; background: #eaf3ec } img { max-width: 100% }
footer { margin-top: 2em; color: #666; font-size: .9em }
"""
# A headline is green only for a good result on enough evidence. One that judges nothing is plain.
PLAIN, GOOD, DOUBTFUL, POOR = "plain", "good", "doubtful", "poor"


@dataclass(frozen=True)
class Formatted:
    """A number that is already text, to be aligned like one."""

    text: str


@dataclass(frozen=True)
class Table:
    """Floats show three decimals, and NaN a dash. The `chosen` rows stand out."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    chosen: Sequence[int] = ()


@dataclass(frozen=True)
class Picture:
    """`caption` is the sentence below it on how to read it."""

    png: bytes
    description: str
    caption: str = ""

    def explained(self, caption: str) -> Picture:
        return replace(self, caption=caption)


@dataclass(frozen=True)
class Section:
    """One that `is_detail`, such as a table of tuning, goes under a heading that starts closed."""

    title: str
    content: Sequence[str | Table | Picture]
    is_detail: bool = False


@dataclass(frozen=True)
class Report:
    """All text is plain: the builder escapes it."""

    title: str
    finding: str
    sections: Sequence[Section]
    inputs: Sequence[tuple[str, str]]
    warnings: Sequence[str] = ()
    simulated: bool = False
    tone: str = PLAIN

    def write(self, path: str) -> None:
        # A file name may hold bytes that are no text at all.
        Path(path).write_text(self.html(), encoding="utf-8", errors="replace")

    def html(self) -> str:
        title, warnings = self.title, list(self.warnings)
        if self.simulated:
            title = tr("{title} (simulated data)", title=title)
            warnings.insert(0, tr("The data is simulated. It says nothing about real forests."))
        inputs = Section(tr("Inputs and settings"), [Table((), self.inputs)])
        lines = [
            f'<!DOCTYPE html><html lang="{language()}"><head><meta charset="utf-8">',
            f"<title>{escape(title)}</title><style>{_STYLE}</style></head>",
            f"<body><h1>{escape(title)}</h1>",
            f'<p class="finding {self.tone}">{escape(self.finding)}</p>',
            *(f'<p class="warning">{escape(warning)}</p>' for warning in warnings),
            *(_section(each) for each in self.sections if not each.is_detail),
            _section(inputs),
        ]
        if details := [_section(each) for each in self.sections if each.is_detail]:
            heading = escape(tr("Details"))
            lines += [f"<details><summary>{heading}</summary>", *details, "</details>"]
        return "\n".join([*lines, f"<footer>Silvascope {VERSION}</footer></body></html>\n"])


def _section(section: Section) -> str:
    return "\n".join([f"<h2>{escape(section.title)}</h2>", *map(_element, section.content)])


def percent(share: float | None) -> Formatted:
    return Formatted("–" if share is None or math.isnan(share) else f"{share:.1%}")


def significant(number: float) -> str:
    """Three digits, and all of a whole part."""
    if not math.isfinite(number):
        return "–"
    decimals = 2 - math.floor(math.log10(abs(number))) if number else 0
    return f"{number:,.{min(8, max(0, decimals))}f}"


def _element(item: str | Table | Picture) -> str:
    if isinstance(item, str):
        return f"<p>{escape(item)}</p>"
    if isinstance(item, Picture):
        data = base64.b64encode(item.png).decode()
        image = f'<img alt="{escape(item.description)}" src="data:image/png;base64,{data}">'
        return f"<figure>{image}<figcaption>{escape(item.caption)}</figcaption></figure>"
    numeric = {
        column for row in item.rows for column, cell in enumerate(row) if _kind(cell) == "number"
    }
    header = "".join(
        f'<th class="{"number" if column in numeric else ""}">{escape(text)}</th>'
        for column, text in enumerate(item.header)
    )
    rows = [f"<tr>{header}</tr>"] if header else []
    for position, row in enumerate(item.rows):
        cells = "".join(f'<td class="{_kind(cell)}">{_text(cell)}</td>' for cell in row)
        rows.append(f'<tr class="{"chosen" if position in item.chosen else ""}">{cells}</tr>')
    return '<div class="table"><table>\n' + "\n".join(rows) + "\n</table></div>"


def _kind(cell: object) -> str:
    if isinstance(cell, (Real, Formatted)):
        return "number"
    return "long" if len(str(cell)) > 24 else "short"


def _text(cell: object) -> str:
    if isinstance(cell, Integral):
        return f"{int(cell):,}"
    if isinstance(cell, Real):
        return "–" if math.isnan(cell) else f"{float(cell):.3f}"
    return escape(cell.text if isinstance(cell, Formatted) else str(cell))
