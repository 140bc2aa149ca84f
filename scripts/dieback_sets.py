"""The real series that have a reference of dying or felled forest, and a map's score on them."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from checkout import DATA
from osgeo import gdal

THEIA = DATA / "sentinel2/theia-series-2015-2020/scenes"
REFERENCES = DATA / "sentinel2/theia-dieback-reference"
ROMANIA = DATA / "sentinel2/romania-beech"
_DYING, _FELLED, _ON_TIME_DAYS = 3, 4, 35


@dataclass(frozen=True)
class Case:
    series: Path
    start: str
    end: str
    reference: Path
    days: tuple[str, str]
    browning: Path | None = None

    @property
    def pair(self) -> list[Path]:
        folder = self.series if self.series.is_dir() else ROMANIA / "pair"
        return [next(folder.glob(f"*_{day}*")) for day in self.days]


CASES = {
    "Theia 2018": Case(
        THEIA,
        "2018-01-01",
        "2018-11-30",
        REFERENCES / "reference_2018.tif",
        ("20170925", "20180925"),
        REFERENCES / "browning_2018.tif",
    ),
    "Theia 2019": Case(
        THEIA,
        "2018-01-01",
        "2019-09-30",
        REFERENCES / "reference_2019.tif",
        ("20180627", "20190627"),
    ),
    "Romania": Case(
        ROMANIA / "series/romania_20m.nc",
        "2018-10-01",
        "2019-09-30",
        ROMANIA / "reference_2019.tif",
        ("20180701.tif", "20190701.tif"),
    ),
}


@dataclass(frozen=True)
class Score:
    """Shares from 0 to 1. `right_kind` and `on_time` are of the lost pixels that were found."""

    f1: float
    false_alarms: float
    found: float
    right_kind: float | None = None
    on_time: float | None = None

    @property
    def text(self) -> str:
        parts = [
            f"F1 {self.f1:.2f}",
            f"{self.false_alarms:.1%} of stable forest flagged",
            f"{self.found:.0%} of the loss found",
        ]
        parts += [f"{self.right_kind:.0%} of the right kind"] if self.right_kind is not None else []
        parts += [f"{self.on_time:.0%} dated within 35 days"] if self.on_time is not None else []
        return ", ".join(parts)


def read(path: Path) -> np.ndarray:
    dataset = gdal.Open(str(path))
    return dataset.GetRasterBand(1).ReadAsArray()


def score(
    case: Case,
    flagged: np.ndarray,
    classes: np.ndarray | None = None,
    dates: np.ndarray | None = None,
) -> Score:
    truth = read(case.reference)
    lost, stable = np.isin(truth, (_DYING, _FELLED)), np.isin(truth, (1, 2))
    hits = flagged & lost
    f1 = 2 * hits.sum() / (lost.sum() + (flagged & (lost | stable)).sum())
    right_kind = None if classes is None else (classes == truth)[hits].mean()
    on_time = None
    if case.browning and dates is not None:
        pairs = zip(dates[hits], read(case.browning)[hits])
        on_time = np.mean([abs(_day(a) - _day(b)) <= _ON_TIME_DAYS for a, b in pairs if b])
    return Score(f1, flagged[stable].mean(), flagged[lost].mean(), right_kind, on_time)


def _day(number: int) -> int:
    return datetime.datetime.strptime(str(int(number)), "%Y%m%d").toordinal()
