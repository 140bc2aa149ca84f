"""The settings and the classes of the search for dieback."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field

from ..errors import InputError
from ..imagery.settings import ImageSettings
from ..labels.legend import Legend, LegendEntry
from ..raster.extent import Extent
from ..translation import tr

HEALTHY, SUSPECTED, DYING, FELLED = 1, 2, 3, 4
DIEBACK_LEGEND = Legend(
    (
        LegendEntry(HEALTHY, "healthy", "#3f8f5a"),
        LegendEntry(SUSPECTED, "suspected", "#f0e442"),
        LegendEntry(DYING, "dying", "#e8431a"),
        LegendEntry(FELLED, "felled", "#7b4fb0"),
    )
)
UNCHANGED, LOSS = 1, 2
LOSS_LEGEND = Legend(
    (LegendEntry(UNCHANGED, "unchanged", "#3f8f5a"), LegendEntry(LOSS, "loss", "#e8431a"))
)
# On a map of dieback, what a click needs to draw a pixel's curve.
RECORD_TAG = "SILVASCOPE_DIEBACK"
# On a raster of dates, the months that were watched, as in 2018-04,2018-05.
MONTHS_TAG = "SILVASCOPE_MONTHS"


def class_label(name: str) -> str:
    """The files hold the English names in every language."""
    return {
        "healthy": tr("Healthy"),
        "suspected": tr("Suspected"),
        "dying": tr("Dying"),
        "felled": tr("Felled"),
        "unchanged": tr("Unchanged"),
        "loss": tr("Loss"),
    }[name]


@dataclass(frozen=True)
class DiebackSettings:
    """Scenes before `start` are the healthy history. A run that resumes needs no `start`.

    `resolution` is in metres. Patches below `min_area`, in hectares, are on the map alone.
    """

    start: datetime.date | None = None
    end: datetime.date | None = None
    extent: Extent | None = None
    resolution: float | None = None
    min_area: float = 0.0
    name_field: str = ""
    image: ImageSettings = field(default_factory=ImageSettings)

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise InputError(
                tr(
                    "START ({start}) is after END ({end}). Swap them.",
                    start=self.start,
                    end=self.end,
                )
            )
