"""What each name in a formula stands for, on one date of an image."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..errors import InputError, listed
from ..feedback import Feedback
from ..imagery.finding import BandQuery, find_band
from ..imagery.land import LEAST_BANDS_OF_A_CUBE
from ..imagery.names import is_number, parse_name
from ..imagery.sensors import ROLES, SENTINEL2, sentinel2_name
from ..raster.bands import Band
from ..translation import tr
from .formula import Node, names_in, parse_formula, substitute

ROLE_OF_LETTER = {role.letter: name for name, role in ROLES.items()}
NUMBERED = re.compile(r"(?:\b[Bb](?:and_?)?|[@#])([1-9]\d{0,4})\b")
# A judgement: a band this near to a wavelength in a formula serves for it.
_NEAR_NM = 10
# Sentinel-2's way to name a band; B4 or B11 may also be a position.
_SENTINEL2_CODE = re.compile(r"[Bb](0\d|8[Aa])")


class MissingBand(InputError):
    """The image, or one date of it, has no band for a name."""


@dataclass(frozen=True)
class Meanings:
    """`bands` are one date's, by their positions in the image; `usable` are those with data."""

    image: str
    bands: Mapping[int, Band]
    usable: Sequence[int]
    by_hand: Mapping[str, str]
    constants: Mapping[str, float]
    feedback: Feedback

    @property
    def is_hyperspectral(self) -> bool:
        return sum(bool(self.bands[at].wavelength) for at in self.usable) >= LEAST_BANDS_OF_A_CUBE

    def resolve(self, tree: Node, index: str) -> tuple[Node, dict[str, int]]:
        """The tree with numbers for constants and `#position` for bands; and the bands taken."""
        tree = substitute(
            tree, {name: kernel for name in names_in(tree) if (kernel := _kernel(name))}
        )
        values: dict[str, Node] = {}
        taken: dict[str, int] = {}
        names = names_in(tree)
        for name in names:
            if (constant := self._constant(name, index)) is not None:
                values[name] = constant
            else:
                taken[name] = self._band(name, index, names)
                values[name] = f"#{taken[name]}"
        edges = [taken[name] for name in taken if re.fullmatch(r"RE\d", name)]
        if len(set(edges)) < len(edges):
            raise MissingBand(
                tr(
                    "{index} needs several red edge bands, but {image} has one.",
                    index=index,
                    image=self.image,
                )
            )
        narrow = [taken[name] for name in taken if _wavelength(name)]
        if len(set(narrow)) < len(narrow):
            raise MissingBand(
                tr(
                    "The bands of {image} are too broad to tell {taken} apart.",
                    image=self.image,
                    taken=listed(taken),
                )
            )
        return substitute(tree, values), taken

    def _constant(self, name: str, index: str) -> float | None:
        if name in self.constants and name not in self.by_hand:
            self.feedback.info(
                tr(
                    "{index} takes {name} = {value:g}. You can set another value in CONSTANTS.",
                    index=index,
                    name=name,
                    value=self.constants[name],
                )
            )
            return self.constants[name]
        if name.startswith("lambda") and name[6:] in ROLE_OF_LETTER:
            band = self.bands[self._band(name[6:], index, ())]
            return band.wavelength or ROLES[ROLE_OF_LETTER[name[6:]]].best
        if name == "PAR":
            self.feedback.warn(
                tr(
                    "{index} was computed for a photosynthetically active radiation (PAR) of 1. "
                    "Set the real value in CONSTANTS.",
                    index=index,
                )
            )
            return 1.0
        return None

    def _band(self, name: str, index: str, beside: Sequence[str]) -> int:
        """`beside` are all the names of the formula."""
        by_hand, name = name in self.by_hand, self.by_hand.get(name, name)
        in_codes = self._has_coded_names or any(map(_SENTINEL2_CODE.fullmatch, beside))
        position = self._numbered(name, by_hand)
        position = self._named(name, in_codes) if position is None else position
        if position is None and re.fullmatch(r"B[1-9]\d*", name) and not in_codes:
            position = self._numbered(name[1:], True)
            if position is not None and self.is_hyperspectral and sentinel2_name(name):
                self.feedback.warn(
                    tr(
                        "{name} was taken as band number {number} of {image}. For Sentinel-2's "
                        "band, write R{wavelength:.0f}.",
                        name=name,
                        number=name[1:],
                        image=self.image,
                        wavelength=SENTINEL2[str(sentinel2_name(name))][0],
                    )
                )
        if position is None or position not in self.usable:
            raise MissingBand(self._lack(name, index))
        return position

    def _lack(self, name: str, index: str) -> str:
        have = listed(
            band.name or tr("band {number}", number=at + 1) for at, band in self.bands.items()
        )
        lack = tr(
            "{index} needs {name}, but {image} has no such band with data. It has {have}.",
            index=index,
            name=name,
            image=self.image,
            have=have,
        )
        if any(band.wavelength for band in self.bands.values()):
            advice = tr("Choose another index, or name the bands in BAND_MAP, as in N=4,R=3.")
        else:
            advice = tr(
                "No wavelengths were found in it. Choose its PRODUCT, give its WAVELENGTHS, or "
                "name the bands in BAND_MAP, as in N=4,R=3."
            )
        return f"{lack} {advice}"

    @property
    def _has_coded_names(self) -> bool:
        return any(is_number(parse_name(band.name).word) for band in self.bands.values())

    def _numbered(self, name: str, bare_digits: bool) -> int | None:
        """`b3`, `band3`, `@3` or `#3`: the third band of the date."""
        match = re.fullmatch(rf"(?:b|[Bb]and_?|[@#]){'?' * bare_digits}([1-9]\d{{0,4}})", name)
        positions = list(self.bands)
        return positions[int(match[1]) - 1] if match and int(match[1]) <= len(positions) else None

    def _named(self, name: str, in_codes: bool) -> int | None:
        usable = {at: self.bands[at] for at in self.usable}
        found = (find_band(query, usable) for query in self._meanings(name, in_codes))
        return next((at for at in found if at is not None), None)

    def _meanings(self, name: str, in_codes: bool) -> Iterator[BandQuery]:
        """What a name may ask for, the likeliest first."""
        parsed = parse_name(name)
        role = ROLE_OF_LETTER.get(name, "" if parsed.prefix else parsed.word)
        if name not in ROLE_OF_LETTER:
            yield BandQuery(name=name)
        if role in ROLES:
            # An index of two near infrared bands must not get the broad one twice.
            yield BandQuery.of_role(role, with_kin=role != "nir08")
        elif nm := _wavelength(name):
            yield BandQuery.between(nm - _NEAR_NM, nm + _NEAR_NM)
            yield BandQuery.between(nm, nm, by_width=True)
        elif code := sentinel2_name(name):
            own = (band.name for band in self.bands.values())
            yield from (
                BandQuery(name=each) for each in own if parse_name(each).word == parsed.word
            )
            if in_codes:
                nm, width = SENTINEL2[code]
                reach = max(_NEAR_NM, width / 6)
                yield BandQuery.between(nm - reach, nm + reach)


def _wavelength(name: str) -> float | None:
    match = re.fullmatch(r"[Rr](\d{3,5}(?:\.\d+)?)", name)
    return float(match[1]) if match else None


def _kernel(name: str) -> Node | None:
    """kNR and its like: an RBF kernel whose width is the mean of its two values."""
    match = re.fullmatch(r"k([NRGBL])([NRGBL])", name)
    return (
        parse_formula("exp(-2 * (({0} - {1}) / ({0} + {1}))^2)".format(*match.groups()))
        if match
        else None
    )
