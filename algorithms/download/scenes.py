"""Downloading the clear Sentinel-2 scenes of an area and a season, and reporting on them."""

from __future__ import annotations

import datetime
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..files.work_folders import WorkFolder, remove_abandoned
from ..report.page import Report, Section, Table, percent
from ..running.threads import Execution, run_tasks
from ..translation import tr
from .catalogue import Catalogue, Item
from .cutting import Cut, Cutter
from .folder import WAITING, SceneFiles, SceneFolder
from .network import Network, Unavailable, host_of
from .screening import Screening, screen_date
from .settings import MASK, Connection, DownloadSettings, checked_area, degree_box

Task = TypeVar("Task")
Result = TypeVar("Result")

# After so many scenes in a row have failed, the network is taken to be down.
_MOST_FAILURES_IN_A_ROW = 4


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


def download_scenes(
    settings: DownloadSettings,
    output: PathLike,
    *,
    connection: Connection | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Download:
    """Fill a folder that `build_composite` reads. What it already holds is not fetched again."""
    feedback, connection = feedback or Feedback(), connection or Connection()
    settings = replace(settings, extent=checked_area(settings.extent, feedback))
    network = Network(connection, settings.address, feedback.check)
    with staged([report]) as staging:
        catalogue = Catalogue(settings, network, feedback)
        items = catalogue.search()
        if not items:
            raise InputError(
                tr(
                    "{host} has no Sentinel-2 scene of this area from {start} to {end}. Check the "
                    "dates, and the CRS of EXTENT.",
                    host=catalogue.host,
                    start=settings.start,
                    end=settings.end,
                )
            )
        feedback.info(
            tr(
                "The catalogue lists {count:,} scenes. Their cloud masks are fetched first.",
                count=len(items),
            )
        )
        try:
            folder = SceneFolder(Path(output), settings.extent)
            remove_abandoned(folder.path / WAITING)
            work = WorkFolder(folder.path / WAITING)
            try:
                cutter = Cutter(network, catalogue.signer(), work.new)
                run = _Run(settings, folder, cutter, Execution(connection.transfers), feedback)
                outcomes = run.download(items)
            finally:
                work.remove()
        except OSError as error:
            raise InputError(
                tr(
                    "Could not write into {output} ({cause}). Choose a folder where you have "
                    "permission to write, on a disk that has room.",
                    output=output,
                    cause=error.strerror,
                )
            ) from error
        result = Download(outcomes, network.received)
        if report:
            download_report(result, settings, feedback).write(staging.path(report))
    feedback.info(result.finding)
    return result


@dataclass
class _Run:
    """Tasks run in threads; their results are entered here by the calling thread alone."""

    settings: DownloadSettings
    folder: SceneFolder
    cutter: Cutter
    execution: Execution
    feedback: Feedback
    verdicts: dict[str, Screening] = field(default_factory=dict)
    published: dict[str, Path] = field(default_factory=dict)
    failures_in_a_row: int = 0

    def download(self, items: Sequence[Item]) -> list[SceneOutcome]:
        self._screen(items)
        cuts = self._plan()
        self._announce([cut for _, cut in cuts])
        self._fetch(cuts)
        self._judge()
        self.feedback.progress(1)
        return [self._outcome(verdict) for verdict in self.verdicts.values()]

    def _screen(self, items: Sequence[Item]) -> None:
        by_date: dict[object, list[SceneFiles]] = defaultdict(list)
        for item in sorted(items, key=lambda item: item.date):
            by_date[item.date].append(self.folder.files_of(item))

        def screen(scenes: list[SceneFiles]) -> list[Screening]:
            return screen_date(scenes, self.settings, self.cutter)

        def enter(_: object, verdicts: list[Screening]) -> None:
            self.verdicts.update({verdict.files.item.key: verdict for verdict in verdicts})
            self._count(next((verdict.error for verdict in verdicts if verdict.error), None))

        run_tasks(screen, list(by_date.values()), enter, self.feedback.part(0, 0.2), self.execution)

    def _plan(self) -> list[tuple[SceneFiles, Cut]]:
        """Read the header of each band that is missing."""
        wanted = [verdict.files for verdict in self.verdicts.values() if not verdict.reason]
        missing = [(s, band) for s in wanted for band in self.settings.bands if not s.find(band)]
        cuts: list[tuple[SceneFiles, Cut]] = []
        self._for_each(
            missing,
            lambda scene, band: self.cutter.plan(scene.item, band, scene.area),
            lambda scene, cut: cuts.append((scene, cut)),
            self.feedback.part(0.2, 0.3),
        )
        for scene in wanted:
            self._publish_if_whole(scene)
        return [(scene, cut) for scene, cut in cuts if not self._has_failed(scene)]

    def _announce(self, cuts: Sequence[Cut]) -> None:
        if not cuts:
            return
        size, whole = sum(cut.size for cut in cuts), sum(cut.whole_size for cut in cuts)
        self.feedback.info(
            tr(
                "{size} MB will be fetched from {count:,} band files, which have {whole_size} MB "
                "in all.",
                size=megabytes(size),
                count=len(cuts),
                whole_size=megabytes(whole),
            )
        )
        if any(cut.remote.came_whole for cut in cuts):
            self.feedback.warn(tr("The server cannot send parts of files, so it sent them whole."))
        if size > (free := shutil.disk_usage(self.folder.path).free):
            raise InputError(
                tr(
                    "The scenes need about {size} MB, but the disk of {path} has {free} MB free. "
                    "Choose another folder, or fewer dates or bands.",
                    size=megabytes(size),
                    path=self.folder.path,
                    free=megabytes(free),
                )
            )

    def _fetch(self, cuts: Sequence[tuple[SceneFiles, Cut]]) -> None:
        self._for_each(
            cuts,
            lambda scene, cut: self.cutter.fetch(cut, scene.waiting_path(cut.role)),
            lambda scene, _: self._publish_if_whole(scene),
            self.feedback.part(0.3, 0.99),
        )

    def _for_each(
        self,
        tasks: Sequence[tuple[SceneFiles, Task]],
        work: Callable[[SceneFiles, Task], Result],
        done: Callable[[SceneFiles, Result], None],
        feedback: Feedback,
    ) -> None:
        """A task that fails costs its own scene, and the others go on."""

        def attempt(task: tuple[SceneFiles, Task]) -> list[Result] | InputError:
            try:
                return [] if self._has_failed(task[0]) else [work(*task)]
            except InputError as error:
                return error

        def enter(task: tuple[SceneFiles, Task], outcome: list[Result] | InputError) -> None:
            scene = task[0]
            if self._has_failed(scene):
                return
            if isinstance(outcome, InputError):
                self.verdicts[scene.item.key] = self.verdicts[scene.item.key].failed(outcome)
                self._count(outcome)
            else:
                self._count(None)
                done(scene, outcome[0])

        run_tasks(attempt, tasks, enter, feedback, self.execution)

    def _has_failed(self, scene: SceneFiles) -> bool:
        return self.verdicts[scene.item.key].error is not None

    def _count(self, error: InputError | None) -> None:
        self.failures_in_a_row = self.failures_in_a_row + 1 if isinstance(error, Unavailable) else 0
        if self.failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
            raise self._incomplete(str(error))

    def _publish_if_whole(self, scene: SceneFiles) -> None:
        item, bands = scene.item, self.settings.bands
        if item.key not in self.published and all(map(scene.find, bands)):
            mask = [MASK] if MASK in item.assets else []
            self.published[item.key] = scene.publish([*bands, *mask])

    def _judge(self) -> None:
        """Raise an error if the folder is empty, or lacks scenes that another run could get."""
        failed = [verdict for verdict in self.verdicts.values() if verdict.error]
        if passing := [verdict for verdict in failed if isinstance(verdict.error, Unavailable)]:
            raise self._incomplete(passing[0].reason)
        for verdict in failed[:10] if self.published else ():
            self.feedback.warn(
                tr(
                    "{title} was left out. {reason}",
                    title=verdict.files.item.title,
                    reason=verdict.reason,
                )
            )
        if not self.published:
            raise self._nothing_usable(failed)
        if any(MASK not in self.verdicts[key].files.item.assets for key in self.published):
            self.feedback.warn(
                tr(
                    "Some scenes have no cloud mask (SCL), so the cloud cover of their whole tile "
                    "was used to choose them."
                )
            )
        if others := self.folder.earlier_paths - set(self.published.values()):
            self.feedback.warn(
                tr(
                    "The folder also holds {count:,} scenes of an earlier download with other "
                    "settings. Build seasonal composite will read them too.",
                    count=len(others),
                )
            )

    def _nothing_usable(self, failed: Sequence[Screening]) -> InputError:
        if failed:
            ((reason, _),) = Counter(verdict.reason for verdict in failed).most_common(1)
            title = next(each.files.item.title for each in failed if each.reason == reason)
            return InputError(
                tr(
                    "No scene could be downloaded. This is the cause for {title}: {reason}",
                    title=title,
                    reason=reason,
                )
            )
        clouds = [(v.cloud, v.files.item.date) for v in self.verdicts.values() if v.cloud]
        if not clouds:
            return InputError(
                tr("No scene has data in the area. Check EXTENT, or choose a longer period.")
            )
        cloud, date = min(clouds)
        return InputError(
            tr(
                "No date has at most {max_cloud:g}% of cloud and shadow in the area. The clearest "
                "is {date}, with {cloud:.1f}%. Raise MAX_CLOUD, or choose a longer period.",
                max_cloud=self.settings.max_cloud,
                date=date,
                cloud=cloud,
            )
        )

    def _incomplete(self, cause: str) -> InputError:
        return Unavailable(
            tr(
                "The download is not complete. {cause} The {count:,} whole scenes in {path} are "
                "kept, and a new run fetches only what is missing.",
                cause=cause,
                count=len(self.published),
                path=self.folder.path,
            )
        )

    def _outcome(self, verdict: Screening) -> SceneOutcome:
        item = verdict.files.item
        path, asset = self.published.get(item.key), item.assets.get(self.settings.bands[0])
        return SceneOutcome(
            name=item.title,
            date=item.date,
            cloud=verdict.cloud,
            offset=asset.offset if asset else None,
            folder=path.name if path else "",
            reason=verdict.reason,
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
