"""Which values of another program's class map mean no data, where the file does not say."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..errors import check_choice, listed
from ..feedback import Feedback
from ..imagery.nodata import fill_values
from ..raster.bands import CODES
from ..raster.blocks import BlockRunner
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..running.threads import Execution
from ..translation import tr
from .class_raster import ClassRaster

ZERO_RULES = ("auto", "class", "nodata")

# ENVI and ArcGIS give the empty value 0 a name.
_NAMES_OF_NOTHING = {"unclassified", "nodata", "no data", "none", "unlabeled", "unlabelled"}


def settle_empty_values(
    mapped: ClassRaster,
    zero: str,
    labels: Collection[str],
    feedback: Feedback,
    execution: Execution,
) -> ClassRaster:
    """The map, with 0 and the usual fill values each known as a class or as no data.

    `zero` is one of ZERO_RULES. `labels` are the classes that the map will be compared with.
    """
    check_choice("ZERO", zero, ZERO_RULES)
    raster, tag = mapped.raster, mapped.raster.nodata[0]
    if tag is not None:
        if tag == 0 and zero == "class":
            band = replace(raster.bands[0], nodata=raster.bands[0].nodata[1:])
            return replace(mapped, raster=replace(raster, bands=(band,), nodata=(None,)), empty=())
        return replace(mapped, empty=(0,) if zero == "nodata" else ())

    present = set(count_values(replace(mapped, empty=()), feedback.part(0, 0), execution))
    # A map of one class tells nothing, so both values of a two-valued map are classes.
    is_binary = len(present) == 2 and present <= {0, 1, 255}
    wanted = {label.casefold() for label in labels}
    fills = [
        int(value)
        for value in fill_values(CODES, raster.dtype)
        if value in present and not (is_binary or value in mapped.names or str(value) in wanted)
    ]
    if fills:
        feedback.warn(
            tr(
                "{raster} has no nodata value. Its pixels of {fills} were taken as no data. If "
                "they are a class, give the file another nodata value.",
                raster=raster.name,
                fills=listed(fills),
            )
        )
    if zero == "auto" and 0 in present:
        is_class = _zero_is_class(mapped, wanted, is_binary)
        feedback.warn(
            tr(
                "{raster} has no nodata value, and its pixels of 0 were taken as a class. If they "
                "mean no data, set ZERO to nodata.",
                raster=raster.name,
            )
            if is_class
            else tr(
                "{raster} has no nodata value, and its pixels of 0 were taken as no data. If they "
                "are a class, set ZERO to class.",
                raster=raster.name,
            )
        )
    else:
        is_class = zero != "nodata"
    return replace(mapped, empty=tuple(fills) if is_class else (0, *fills))


def zero_fills_the_corners(mapped: ClassRaster) -> bool:
    """As it does around a map that was clipped or turned."""
    grid, pixels = mapped.raster.grid, replace(mapped, empty=()).pixels
    with OpenFiles() as files:
        corners = [
            pixels.read(Window(row, column, 1, 1), files)
            for row in (0, grid.height - 1)
            for column in (0, grid.width - 1)
        ]
    return all(corner is not None and corner.item() == 0 for corner in corners)


def count_values(mapped: ClassRaster, feedback: Feedback, execution: Execution) -> Counter[int]:
    """The number of pixels of each value."""
    total: Counter[int] = Counter()

    def count(_: Window, values: np.ndarray) -> dict[int, int]:
        codes, sizes = np.unique(values[~np.isnan(values)], return_counts=True)
        return dict(zip(mapped.whole_numbers(codes).tolist(), sizes.tolist()))

    def add(_: Window, counts: dict[int, int]) -> None:
        total.update(counts)
        mapped.check_class_count(len(total))

    runner = BlockRunner.sized(mapped.raster.grid, 4, execution)
    runner.scan(count, [mapped.pixels], add, feedback)
    return total


def _zero_is_class(mapped: ClassRaster, wanted: Collection[str], is_binary: bool) -> bool:
    name = mapped.names.get(0, "").casefold()
    if "0" in wanted or name in wanted:
        return True
    if mapped.names:
        return bool(name) and name not in _NAMES_OF_NOTHING
    return is_binary or mapped.raster.has_mask or bool(mapped.raster.alpha)
