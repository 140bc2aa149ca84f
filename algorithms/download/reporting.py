"""The result of a download, and its report."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from ..feedback import Feedback
from ..report.page import Report, Section, Table, percent
from ..translation import tr
from .area import degree_box
from .network import host_of
from .settings import DownloadSettings


@dataclass(frozen=True)
class SceneOutcome:
    """A scene has a `folder`, or else a `reason` for being left out. `cloud` is in percent."""

    name: str
    date: datetime.date
    cloud: float | None
    offset: float | None
    folder: str
    reason: str


@dataclass(frozen=True)
class Download:
    scenes: Sequence[SceneOutcome]
    received_bytes: int

    @property
    def kept(self) -> list[SceneOutcome]:
        return [scene for scene in self.scenes if scene.folder]

    @property
    def finding(self) -> str:
        kept, found = ({scene.date for scene in each} for each in (self.kept, self.scenes))
        return tr(
            "{kept:,} of the {found:,} dates in the catalogue are now in the folder, ready for "
            "Build seasonal composite. This run downloaded {megabytes} MB.",
            kept=len(kept),
            found=len(found),
            megabytes=megabytes(self.received_bytes),
        )


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f}" if size >= 1e8 else f"{size / 1e6:.2f}"


def download_report(result: Download, settings: DownloadSettings, feedback: Feedback) -> Report:
    cloud = tr("Cloud and shadow in the area")
    kept = [
        (
            str(scene.date),
            scene.name,
            _share(scene.cloud),
            tr("Not stated") if scene.offset is None else round(scene.offset * 10000),
            scene.folder,
        )
        for scene in result.kept
    ]
    note = tr(
        "The files hold the original values. Build seasonal composite adds the offset to them, "
        "and checks it against the dark pixels."
    )
    header = (tr("Date"), tr("Scene"), cloud, tr("Offset"), tr("Folder"))
    sections = [Section(tr("Scenes in the folder"), [Table(header, kept), note])]
    if left_out := [scene for scene in result.scenes if not scene.folder]:
        rows = [(str(s.date), s.name, _share(s.cloud), s.reason) for s in left_out]
        sections.append(
            Section(
                tr("Scenes left out"), [Table((tr("Date"), tr("Scene"), cloud, tr("Why")), rows)]
            )
        )
    inputs = [
        (tr("Catalogue"), host_of(settings.address)),
        (tr("Area in degrees (west, south, east, north)"), _box(settings)),
        (tr("First date"), str(settings.start)),
        (tr("Last date"), str(settings.end)),
        (tr("Bands"), ", ".join(settings.bands)),
        (tr("Maximum cloud and shadow"), f"{settings.max_cloud:g}%"),
        (tr("Credit"), tr("Contains modified Copernicus Sentinel data.")),
    ]
    return Report(tr("Downloaded scenes"), result.finding, sections, inputs, feedback.warnings)


def _share(cloud: float | None) -> object:
    return percent(None if cloud is None else cloud / 100)


def _box(settings: DownloadSettings) -> str:
    return ", ".join(f"{edge:.4f}" for edge in degree_box(settings.extent))
