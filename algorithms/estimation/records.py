"""What an inventory records for each stand: the shares of its species, and its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.limits import MAX_CLASSES
from ..inventory.composition import stand_compositions, unread_formulas
from ..labels.measurements import is_text, read_measurements, warn_of_two_units
from ..translation import tr
from ..vectors.features import Features
from .settings import EstimatorSettings

_OTHER = "other"
# A judgement: rounding, and minor species that are not listed, leave a sum this far from whole.
_NEARLY_WHOLE = (0.8, 1.1)
_WHOLES = (1, 10, 100)


@dataclass(frozen=True, eq=False)
class StandRecords:
    """`shares` (stands, species) add up to 1 or are NaN. `numbers` is (stands, fields)."""

    species: tuple[str, ...]
    shares: np.ndarray
    fields: tuple[str, ...]
    numbers: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return np.hstack([self.shares, self.numbers])


def read_records(stands: Features, settings: EstimatorSettings, feedback: Feedback) -> StandRecords:
    """Raises InputError if no field is chosen, or one of them cannot be read."""
    if not (stands.field or settings.share_fields or settings.value_fields):
        raise InputError(
            tr(
                "Choose what to learn: a composition field (COMPOSITION_FIELD), a share field for "
                "each species (SHARE_FIELDS), or number fields (VALUE_FIELDS)."
            )
        )
    if not stands.geometries:
        raise InputError(
            tr("{stands} has no features. Check its filter and selection.", stands=stands.name)
        )
    share_fields, fields = (
        tuple(dict.fromkeys(each)) for each in (settings.share_fields, settings.value_fields)
    )
    species: Sequence[str] = ()
    amounts = np.empty((len(stands.geometries), 0))
    if len(share_fields) > 1:
        species, amounts = share_fields, _from_columns(stands, share_fields, feedback)
    elif stands.field or share_fields:
        species, amounts = _from_compositions(stands, settings, feedback)
    if len(species) == 1 or len(species) > MAX_CLASSES:
        raise InputError(
            tr(
                "The number of species in {stands} is {count:,}, but shares need from 2 to "
                "{limit}. Check the composition field.",
                stands=stands.name,
                count=len(species),
                limit=MAX_CLASSES,
            )
        )
    if twice := [name for name in fields if name.casefold() in map(str.casefold, species)]:
        raise InputError(
            tr(
                "{names} is chosen both as a species and as a number. Choose it once.",
                names=listed(twice),
            )
        )
    numbers = np.empty((len(amounts), len(fields)))
    for column, field in zip(numbers.T, fields):
        column[:] = read_measurements(stands.column(field), field, stands.name, feedback)
        warn_of_two_units(column, field, stands.name, feedback)
    totals = amounts.sum(axis=1, keepdims=True)
    return StandRecords(
        tuple(species), amounts / np.where(totals > 0, totals, np.nan), fields, numbers
    )


def _from_compositions(
    stands: Features, settings: EstimatorSettings, feedback: Feedback
) -> tuple[list[str], np.ndarray]:
    """In the order of the alphabet, so that maps from like inventories have like bands."""
    found = stand_compositions(stands, settings.share_fields, True, feedback)
    unread_formulas(stands, found, stands.titles(settings.name_field), feedback)
    compositions = [dict(own or {}) for own in found]
    # Where only the leading species is listed, dividing by the sum would make each stand pure.
    if partial := [own for own in compositions if 0 < sum(own.values()) < _NEARLY_WHOLE[0]]:
        feedback.warn(
            tr(
                "In {count:,} stands, the listed species add up to less than {least:.0%}. The "
                "rest was counted as “{other}”.",
                count=len(partial),
                least=_NEARLY_WHOLE[0],
                other=_OTHER,
            )
        )
        for own in partial:
            own[_OTHER] = own.get(_OTHER, 0) + 1 - sum(own.values())
    spelling: dict[str, str] = {}
    for name in (name for own in compositions for name in own):
        spelling.setdefault(name.casefold(), name)
    species = [spelling[key] for key in sorted(spelling)]
    columns = {name.casefold(): at for at, name in enumerate(species[: MAX_CLASSES + 1])}
    amounts = np.zeros((len(compositions), len(columns)))
    for row, own in zip(amounts, compositions if len(species) <= MAX_CLASSES else ()):
        for name, share in own.items():
            row[columns[name.casefold()]] += share
    return species, amounts


def _from_columns(stands: Features, fields: Sequence[str], feedback: Feedback) -> np.ndarray:
    """(stands, species) of shares or amounts in one unit. An empty cell is none of that species."""
    if stands.field:
        feedback.warn(
            tr(
                "The shares were taken from the share fields, and the field “{field}” was not "
                "used.",
                field=stands.field,
            )
        )
    cells = [stands.column(field) for field in fields]
    amounts = np.column_stack(
        [read_measurements(own, f, stands.name, feedback) for own, f in zip(cells, fields)]
    )
    if (is_negative := (amounts < 0).any(axis=1)).any():
        feedback.warn(
            tr(
                "{count:,} stands have a share below 0, and were left out for the shares.",
                count=is_negative.sum(),
            )
        )
    # Without one of its shares, the others of a stand would all be too large.
    has_text = np.column_stack([list(map(is_text, own)) for own in cells]) & np.isnan(amounts)
    amounts = np.nan_to_num(amounts) * ~(is_negative | has_text.any(axis=1))[:, None]
    if not amounts.any():
        raise InputError(
            tr(
                "The chosen fields are empty in every stand of {stands}. Choose the field that "
                "holds the composition formula or the species.",
                stands=stands.name,
            )
        )
    return _in_one_unit(amounts, fields, feedback)


def _in_one_unit(amounts: np.ndarray, fields: Sequence[str], feedback: Feedback) -> np.ndarray:
    def whole_share(values: np.ndarray) -> float:
        totals = values.sum(axis=1)[values.any(axis=1), None] / _WHOLES
        return float(
            ((totals >= _NEARLY_WHOLE[0]) & (totals <= _NEARLY_WHOLE[1])).any(axis=1).mean()
        )

    are_large = amounts.max(axis=0) > _NEARLY_WHOLE[1]
    fractions = amounts / np.where(are_large, 100, 1)
    if whole_share(fractions) > max(0.9, whole_share(amounts)):
        feedback.warn(
            tr(
                "The fields {large} were read as percentages, and the others as fractions, "
                "because only then do the shares add up.",
                large=listed(np.array(fields)[are_large]),
            )
        )
        return np.asarray(fractions)
    whole, totals = whole_share(amounts), amounts.sum(axis=1)
    if whole < 0.5 and totals.max() > _WHOLES[-1] * _NEARLY_WHOLE[1]:
        feedback.info(
            tr(
                "Each of the fields {titles} holds the amount of one species. Its share is that "
                "amount divided by the sum of all these fields.",
                titles=listed(fields),
            )
        )
    elif whole < 1:
        feedback.warn(
            tr(
                "In {count:,} stands, the share fields do not add up to a whole. Each was divided "
                "by their sum. That is right for amounts such as basal area. If they are shares, "
                "check that the fields of all species are chosen.",
                count=round((1 - whole) * np.count_nonzero(totals)),
            )
        )
    return amounts
