"""Dying and felled forest against the two model-labelled references, through qgis_process."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from commands import in_qgis
from dieback_sets import CASES, read, score
from measuring import Row


def dieback(folder: Path) -> Iterator[Row]:
    classes, dates = folder / "map.tif", folder / "dates.tif"
    for name, case in CASES.items():
        period = {"START": case.start, "END": case.end}
        in_qgis("detectdieback", INPUT=case.series, **period, OUTPUT=classes, DATES=dates)
        found = score(case, np.isin(read(classes), (3, 4)), read(classes), read(dates))
        yield f"`detectdieback`, {name}", found.text
        in_qgis("comparedates", BEFORE=case.pair[0], AFTER=case.pair[1], OUTPUT=classes)
        yield f"`comparedates`, {name}", score(case, read(classes) == 2).text
