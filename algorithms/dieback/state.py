"""The saved state: a GeoTIFF of each pixel's LAYERS, with the record of the runs in a tag."""

from __future__ import annotations

import datetime
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.outputs import PathLike
from ..imagery.image import Image
from ..imagery.radiometry import Unit
from ..imagery.series import date_of
from ..imagery.settings import ImageSettings
from ..raster.bands import Band
from ..raster.crs import crs_name
from ..raster.dataset import FORMAT_TAG, Raster, format_tags, open_raster, simulated_tags
from ..raster.grid import Grid, Window
from ..raster.writing import RasterTarget
from ..translation import tr
from .lattice import Lattice
from .settings import RECORD_TAG
from .watch import LAYERS

_FORMAT = "dieback state"
# Landsat's frames move by a few per cent from pass to pass.
_SAME_FRAME = 0.8


@dataclass(frozen=True)
class Frame:
    """Where a scene lies on the grid, and the CRS of its own files."""

    window: Window
    crs: str

    @classmethod
    def of_scenes(cls, scenes: Sequence[Image], grid: Grid) -> dict[Image, Frame]:
        """Scenes that the grid's CRS does not reach are left out."""
        grids = {scene: scene.raster.grid for scene in scenes}
        known = {own: (grid.footprint(own), crs_name(own.crs)) for own in set(grids.values())}
        pairs = ((scene, *known[own]) for scene, own in grids.items())
        return {scene: cls(window, crs) for scene, window, crs in pairs if window}

    def is_near(self, other: Frame) -> bool:
        shared = self.window.intersection(other.window)
        whole = self.window.union(other.window).size
        return self.crs == other.crs and bool(shared and shared.size >= _SAME_FRAME * whole)


@dataclass(frozen=True)
class WatchedDate:
    """`common` is the change x 10000 of the five values, for evergreen and then for broadleaf.

    The shares are of the watched forest: clear, and taken for cloud although its mask is clear.
    """

    common: tuple[tuple[float, ...], ...]
    clear: float
    screened: float

    @property
    def change(self) -> np.ndarray:
        return np.array(self.common, np.float32)


@dataclass(frozen=True)
class Record:
    """What the runs so far have read and decided. `read` has the dates of each frame.

    `is_hazy` is for scenes of Level 1C. `sources` and `previous`
    are the runs' inputs, in which a click finds a pixel's curve again.
    """

    start: datetime.date
    history: tuple[datetime.date, ...]
    midsummer: int
    is_masked: bool
    lattice: Lattice
    extent: tuple[float, ...]
    unit: Unit
    image: ImageSettings
    is_hazy: bool
    products: tuple[str, ...]
    read: Mapping[Frame, frozenset[datetime.date]] = field(default_factory=dict)
    watched: Mapping[datetime.date, WatchedDate] = field(default_factory=dict)
    sources: tuple[str, ...] = ()
    previous: str = ""

    @property
    def last(self) -> datetime.date:
        return max(date for dates in self.read.values() for date in dates)

    @property
    def last_clear(self) -> datetime.date:
        return max((date for date, own in self.watched.items() if own.clear), default=self.last)

    def number_of(self, date: datetime.date) -> int:
        """As a pixel's days are counted."""
        return (date - self.start).days + 1

    def after(self, frames: Mapping[Image, Frame]) -> Record:
        """When these scenes have been read too."""
        read = dict(self.read)
        for scene, frame in frames.items():
            read[frame] = read.get(frame, frozenset()) | {date_of(scene)}
        titles = (scene.reading.product.title for scene in frames)
        return replace(self, read=read, products=tuple(dict.fromkeys((*self.products, *titles))))

    def knows(self, frame: Frame) -> bool:
        """Where the earlier scenes had frames that vary, a near one serves."""
        if frame in self.read:
            return True
        varied = any(one.is_near(other) for one, other in combinations(self.read, 2))
        return varied and any(map(frame.is_near, self.read))

    @property
    def tag(self) -> dict[str, str]:
        content = {
            "start": str(self.start),
            "history": list(map(str, self.history)),
            "midsummer": self.midsummer,
            "masked": self.is_masked,
            "lattice": asdict(self.lattice),
            "extent": self.extent,
            "unit": [self.unit.scale, self.unit.offset],
            "image": self.image.stated,
            "top_of_atmosphere": self.is_hazy,
            "products": self.products,
            "read": [
                {"window": astuple(frame.window), "crs": frame.crs, "dates": sorted(map(str, own))}
                for frame, own in self.read.items()
            ],
            "watched": {str(date): asdict(own) for date, own in self.watched.items()},
            "sources": self.sources,
            "previous": self.previous,
        }
        return {RECORD_TAG: json.dumps(content)}

    @classmethod
    def of(cls, raster: Raster) -> Record | None:
        """From the tag of a map or a state; None where that is missing or damaged."""
        try:
            record = cls._from_json(json.loads(raster.tags[RECORD_TAG]))
            record.lattice.windows(raster.grid)
        except (AttributeError, InputError, LookupError, TypeError, ValueError):
            return None
        is_whole = record.lattice.step > 0 and any(record.read.values()) and record.history
        return record if is_whole else None

    @classmethod
    def _from_json(cls, content: Mapping[str, Any]) -> Record:
        day, image = datetime.date.fromisoformat, dict(content["image"])
        watched = {
            day(date): WatchedDate(
                tuple(map(tuple, np.array(own["common"], float).reshape(2, 5).tolist())),
                float(own["clear"]),
                float(own["screened"]),
            )
            for date, own in content["watched"].items()
        }
        return cls(
            start=day(content["start"]),
            history=tuple(map(day, content["history"])),
            midsummer=int(content["midsummer"]),
            is_masked=bool(content["masked"]),
            lattice=Lattice(tuple(content["lattice"]["cells"]), int(content["lattice"]["step"])),
            extent=tuple(map(float, content["extent"])),
            unit=Unit(
                float(content["unit"][0]),
                float(content["unit"][1]),
                scale_source=tr("the earlier run"),
            ),
            image=ImageSettings(**{**image, "band_order": tuple(image.get("band_order", ()))}),
            is_hazy=bool(content["top_of_atmosphere"]),
            products=tuple(map(str, content["products"])),
            read={
                Frame(Window(*map(int, own["window"])), own["crs"]): frozenset(
                    map(day, own["dates"])
                )
                for own in content["read"]
            },
            watched=watched,
            sources=tuple(map(str, content["sources"])),
            previous=str(content["previous"]),
        )


def state_target(path: str, record: Record, simulated: bool) -> RasterTarget:
    tags = {**format_tags(_FORMAT), **record.tag, **simulated_tags(simulated)}
    return RasterTarget(path, np.int16, 0, tuple(map(Band, LAYERS)), tags)


def open_state(path: PathLike) -> tuple[Raster, Record]:
    """Raises InputError for a missing, foreign, damaged or newer file."""
    path = os.fspath(path)
    if not os.path.isfile(path):
        raise InputError(tr("The state file {path} does not exist.", path=path))
    refusal = InputError(
        tr(
            "{path} is damaged, or is not a state that Find dying and felled forest has saved. "
            "Choose such a file, or leave PREVIOUS empty and give all the scenes.",
            path=path,
        )
    )
    with open(path, "rb") as file:
        if file.read(2) not in (b"II", b"MM"):
            raise refusal
    raster = open_raster(path)
    is_ours = raster.tags.get(FORMAT_TAG) == _FORMAT and len(raster.bands) == len(LAYERS)
    if not (is_ours and raster.dtype == np.int16 and (record := Record.of(raster))):
        raise refusal
    return raster, record
