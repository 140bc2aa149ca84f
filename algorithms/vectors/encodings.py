"""Text in shapefiles, MapInfo tables and CSV files that do not say how it is encoded."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ..feedback import Feedback
from ..files.gdal_errors import gdal_errors
from ..translation import tr

_LEGACY_ENDINGS = (".shp", ".dbf", ".tab", ".mif", ".csv")
_CYRILLIC_ENCODINGS = ("Windows-1251", "CP866", "KOI8-R")
# From the commonest letter to the rarest.
_CYRILLIC_LETTERS = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіїєёъґў"
# Each language's letters beyond ASCII. On a tie the first encoding wins.
_LATIN_ALPHABETS = {
    "Windows-1252": ("äöüß", "àâçéèêëîïôùûœ", "åäöæøé", "áéíóúñü", "ãõáâàçéêíóôú", "àèéìòù"),
    "Windows-1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžľĺôä", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "Windows-1257": ("āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž"),
    "CP850": ("äöüß", "àâçéèêëîïôùû", "åäöæøé", "áéíóúñü"),
}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_MOST_WORDS = 2000


@dataclass(frozen=True)
class AttributeTable:
    """A layer's attributes: a row for each id, and a value for each of `fields`."""

    fields: Sequence[str]
    ids: Sequence[int]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class _StoredText:
    """The bytes of whatever is not ASCII. Cells are keyed by feature id and column."""

    fields: dict[int, bytes] = field(default_factory=dict)
    cells: dict[tuple[int, int], bytes] = field(default_factory=dict)


def with_readable_text(table: AttributeTable, path: str, feedback: Feedback) -> AttributeTable:
    """Decode the file's text anew where the reader fell back on UTF-8 or on Western European.

    Text that was read in any other way, or edited since, stays as it is.
    """
    texts = (value for row in (table.fields, *table.rows) for value in row)
    if not _may_be_misread(path) or all(t.isascii() for t in texts if isinstance(t, str)):
        return table
    stored = _stored_text(path)
    encoding = guess_encoding([*stored.fields.values(), *stored.cells.values()])
    mended: list[str] = []

    def mend(value: Any, data: bytes | None) -> Any:
        if data is None or value not in _default_readings(data):
            return value
        text = data.decode(encoding, "replace")
        if text != value:
            mended.append(text)
        return text

    rows = [
        [mend(value, stored.cells.get((number, column))) for column, value in enumerate(row)]
        for number, row in zip(table.ids, table.rows)
    ]
    fields = [mend(name, stored.fields.get(column)) for column, name in enumerate(table.fields)]
    if mended:
        feedback.warn(
            tr(
                "{path} does not state its true text encoding. It was read as {encoding}, which "
                'gives "{sample}". If that is wrong, choose the data source encoding in the '
                "layer's properties, or name it in a .cpg file beside a shapefile.",
                path=Path(path).name,
                encoding=encoding,
                sample=mended[0][:40],
            )
        )
    return AttributeTable(fields, table.ids, rows)


def guess_encoding(texts: Iterable[bytes]) -> str:
    distinct = list(dict.fromkeys(texts))
    # A field's width may cut the last letter in two.
    if all("\ufffd" not in _without_cut_letter(text) for text in distinct) and any(
        not text.decode("utf-8", "ignore").isascii() for text in distinct
    ):
        return "UTF-8"
    words = [word for text in distinct for word in _WORD.findall(text) if not word.isascii()]
    words = words[:_MOST_WORDS]
    letters = b"".join(words)
    # Latin scripts have an accent here and there; in Cyrillic every letter is beyond ASCII.
    if sum(byte > 127 for byte in letters) > 0.7 * len(letters):
        return max(_CYRILLIC_ENCODINGS, key=lambda name: _cyrillic_score(words, name))
    return max(_LATIN_ALPHABETS, key=lambda name: _latin_score(letters, name))


def _without_cut_letter(text: bytes) -> str:
    return text.decode("utf-8", "replace").removesuffix("\ufffd")


def _cyrillic_score(words: Sequence[bytes], encoding: str) -> float:
    score = 0.0
    for word in (each.decode(encoding, "replace") for each in words):
        for letter in word.lower():
            rank = _CYRILLIC_LETTERS.find(letter)
            score -= math.log(rank + 5) if rank >= 0 else 8
        if not (word.islower() or word.isupper() or word.istitle()):
            score -= 4
    return score


def _latin_score(letters: bytes, encoding: str) -> int:
    """How many of the letters one language accounts for."""
    counts: Mapping[str, int] = Counter(letters.decode(encoding, "replace").lower())
    return max(sum(counts[letter] for letter in own) for own in _LATIN_ALPHABETS[encoding])


def _default_readings(data: bytes) -> set[str]:
    # Qt marks each stray byte, where Python marks a whole broken sequence.
    escaped = data.decode("utf-8", "surrogateescape")
    return {
        escaped,
        re.sub("[\udc80-\udcff]", "\ufffd", escaped),
        # Qt holds back a last byte that could begin a letter.
        re.sub("[\udc80-\udcff]", "\ufffd", escaped[:-1]),
        data.decode("utf-8", "replace"),
        data.decode("latin-1"),
        data.decode("cp1252", "replace"),
    }


def _may_be_misread(path: str) -> bool:
    file = Path(path)
    if file.suffix.lower() not in _LEGACY_ENDINGS:
        return False
    # Programs write UTF-8 into a .cpg file by habit, so only another name there is believed.
    marks = (file.with_suffix(ending) for ending in (".cpg", ".CPG"))
    return all(b"UTF" in mark.read_bytes().upper() for mark in marks if mark.is_file())


def _stored_text(path: str) -> _StoredText:
    stored = _StoredText()
    options = ["ENCODING="] if path.lower().endswith((".shp", ".dbf")) else []
    with gdal_errors(tr("{path} cannot be read", path=path), tr("Save it as a GeoPackage.")):
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR, open_options=options)
        layer = dataset.GetLayer(0)
        columns = []
        for column, definition in enumerate(layer.schema):
            name = definition.GetName()
            data = name if isinstance(name, bytes) else name.encode("utf-8", "surrogateescape")
            if not data.isascii():
                stored.fields[column] = data
            if definition.GetType() == ogr.OFTString:
                columns.append(column)
        for row in layer:
            for column in filter(row.IsFieldSetAndNotNull, columns):
                data = bytes(row.GetFieldAsBinary(column) or b"")
                if not data.isascii():
                    stored.cells[row.GetFID(), column] = data
    return stored
