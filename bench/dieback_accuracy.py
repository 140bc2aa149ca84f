"""Dying and felled forest against the two model-labelled references, through qgis_process."""

from __future__ import annotations

import shutil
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
        # QGIS writes statistics beside a file that it opens.
        before, after = (
            shutil.copy(each, folder) if each.is_file() else each for each in case.pair
        )
        in_qgis("comparedates", BEFORE=before, AFTER=after, OUTPUT=classes)
        yield f"`comparedates`, {name}", score(case, read(classes) == 2).text
