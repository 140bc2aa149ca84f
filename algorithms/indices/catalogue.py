"""Choosing indices by name, from the built-in ones or an Awesome Spectral Indices file."""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError, listed
from ..files.limits import MAX_METADATA_BYTES
from ..files.outputs import PathLike
from ..translation import tr
from .builtin import BUILT_IN, Index

# The defaults of the Awesome Spectral Indices, for a catalogue that comes without its constants.
DEFAULT_CONSTANTS = {
    "L": 1.0,
    "g": 2.5,
    "C1": 6.0,
    "C2": 7.5,
    "alpha": 0.1,
    "beta": 0.05,
    "gamma": 1.0,
    "c": 1.0,
    "cexp": 1.16,
    "nexp": 2.0,
    "epsilon": 1.0,
    "eta": 0.5,
    "fdelta": 0.581,
    "k": 0.0,
    "lmb": 1.0,
    "n": 5.0,
    "omega": 2.0,
    "p": 2.0,
    "sla": 1.0,
    "slb": 0.0,
}
_THEMES = {"vegetation": "vegetation", "kernel": "vegetation", "water": "water", "burn": "burn"}


@dataclass(frozen=True)
class IndexCatalogue:
    """Later indices overrule earlier ones of the same name."""

    indices: Sequence[Index] = BUILT_IN
    constants: Mapping[str, float] = field(default_factory=lambda: dict(DEFAULT_CONSTANTS))
    files: tuple[Path, ...] = ()

    def find(self, name: str) -> Index:
        exact = {index.name: index for index in self.indices}
        folded = {index.name.casefold(): index for index in self.indices}
        if found := exact.get(name) or folded.get(name.casefold()):
            return found
        alike = [folded[each].name for each in difflib.get_close_matches(name.casefold(), folded)]
        raise InputError(
            tr(
                "There is no index called {name}. Did you mean {alike}? CATALOGUE can add more.",
                name=name,
                alike=listed(alike),
            )
            if alike
            else tr("There is no index called {name}. CATALOGUE can add more.", name=name)
        )

    def formulas(self, text: str) -> list[Index]:
        """Formulas parted by `;` or line breaks. Each may have `name =` first, or name an index."""
        known = {index.name: index for index in self.indices}
        parts = [
            [side.strip() for side in part.rpartition("=")] for part in re.split(r"[;\n]", text)
        ]
        return [
            known[formula] if formula in known and not name else Index(name or formula, formula)
            for name, _, formula in parts
            if name or formula
        ]


def load_catalogue(path: PathLike) -> IndexCatalogue:
    """Constants come from the same file, or from constants.json beside it."""
    path = Path(path)
    beside = path.with_name("constants.json")
    try:
        content = _read(path)
        entries = content.get("SpectralIndices", content)
        indices = [
            Index(
                str(name),
                str(entry["formula"]),
                str(entry.get("reference", "")),
                _THEMES.get(entry.get("application_domain"), ""),
            )
            for name, entry in entries.items()
        ]
        given = content.get("constants") or (_read(beside) if beside.is_file() else {})
        defaults = {k: v.get("default") if isinstance(v, dict) else v for k, v in given.items()}
        constants = {name: float(value) for name, value in defaults.items() if value is not None}
    except (AttributeError, LookupError, OSError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            tr(
                "{path} is not a catalogue of the Awesome Spectral Indices ({error}). Choose the "
                "file spectral-indices-dict.json.",
                path=path,
                error=error,
            )
        ) from error
    return IndexCatalogue((*BUILT_IN, *indices), {**DEFAULT_CONSTANTS, **constants}, (path, beside))


def parse_assignments(text: str, parameter: str, example: str) -> dict[str, str]:
    """`N=8, R=4` as a map."""
    pairs = [item.partition("=") for item in re.split(r"[,;\n]", text) if item.strip()]
    if not all(key.strip() and value.strip() for key, _, value in pairs):
        raise InputError(
            tr(
                '{parameter} cannot be "{text}". Write it as in {example}.',
                parameter=parameter,
                text=text,
                example=example,
            )
        )
    return {key.strip(): value.strip() for key, _, value in pairs}


def _read(path: Path) -> Any:
    if path.stat().st_size > MAX_METADATA_BYTES:
        raise InputError(
            tr(
                "{path} is larger than the limit of {limit} MB.",
                path=path,
                limit=MAX_METADATA_BYTES >> 20,
            )
        )
    return json.loads(path.read_bytes())
