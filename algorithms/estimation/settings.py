"""The settings of an estimator."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class EstimatorSettings:
    """The fields to learn from. A composition formula or a species is the features' own class.

    `share_fields` are one for each species, or the one that goes with a field of species. Features
    with one value of `group_field` are held out together. Reports use `name_field`.
    """

    share_fields: tuple[str, ...] = ()
    value_fields: tuple[str, ...] = ()
    group_field: str = ""
    name_field: str = ""
    seed: int = 0
