"""The reports on dieback and on the loss between two dates."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..errors import listed
from ..feedback import Feedback
from ..imagery.clear import STORED_AS, ClearGround
from ..imagery.dates import days_apart_in_the_year
from ..imagery.image import Image
from ..labels.class_raster import open_classes
from ..labels.legend import Legend
from ..raster.crs import epsg, transform_points
from ..raster.dataset import Raster
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.reading import Stored
from ..report.maps import Marker, map_picture
from ..report.page import DOUBTFUL, PLAIN, Formatted, Report, Section, Table, percent
from ..running.threads import Execution, map_tasks
from ..translation import tr
from .curves import Curve, Story
from .looks import DatedGround
from .patches import NO_STAND, LostPatch
from .pictures import View, patch_picture
from .results import DateComparison, Dieback, area_text, comparison_finding, finding
from .settings import DIEBACK_LEGEND, DYING, FELLED, LOSS_LEGEND, SUSPECTED, class_label
from .signs import MOISTURE, ROLES
from .tables import StandSummary, as_date

_LISTED, _SHOWN, _LISTED_STANDS = 10, 5, 15
# In pixels: the side of the picture of a patch.
_LEAST_SIDE, _LARGEST_SIDE = 32, 200
_CLEAR_PICTURE = 0.9
# From this share of the area unjudged, the headline may miss much.
_MUCH_UNJUDGED = 0.25


def dieback_report(
    result: Dieback,
    classes: Raster,
    ground: DatedGround,
    state: Raster | None,
    feedback: Feedback,
    execution: Execution,
) -> Report:
    """`state` is that of the earlier run, if this one resumed."""
    record, unit = result.record, result.unit
    titles = result.stands.titles if result.stands else ()
    watched = [date for date in ground.dates if date in record.watched]
    latest = max(
        watched, key=lambda d: (min(record.watched[d].clear, _CLEAR_PICTURE), d), default=None
    )
    scene = ground.grounds[latest].scenes[0][0] if latest else None
    sections = [_where(classes, scene, result.patches, DIEBACK_LEGEND, unit, titles)]
    if result.stands:
        sections.append(_stands(result.stands, unit))
    if shown := result.patches[:_SHOWN]:
        chips = [_around(patch, classes) for patch in shown]

        def read(chip: tuple[Window, np.ndarray]) -> Story:
            return Story.read(ground, record, state, chip[0])

        stories = map_tasks(read, chips, feedback.part(0.99, 0.99), execution)
        pictures = []
        for number, (patch, (window, inside), story) in enumerate(zip(shown, chips, stories), 1):
            curve, grid = story.curve(inside.ravel()), classes.grid.cropped(window)
            views = _before_and_after(story, curve, as_date(patch.first))
            title = _title(number, patch, DIEBACK_LEGEND, unit)
            pictures.append(patch_picture(title, views, inside, grid, curve))
        note = tr(
            "The plot shows the moisture of the patch on each clear date. It falls below the "
            "usual year when trees die or are felled. The dotted line is the start date."
        )
        sections.append(Section(tr("The largest patches"), [f"{_colours()} {note}", *pictures]))
    unjudged = [
        (tr("Not judged: too few clear dates in the history"), result.short_history),
        (tr("Not judged: not seen clear and in leaf since the start"), result.unseen),
    ]
    meaning = tr(
        "Suspected forest looked discoloured or opened on its last one or two clear dates. Dying "
        "forest did so on three in a row. Felled forest shows bare ground, which may also be "
        "windthrow or fire."
    )
    table = _areas(result, unjudged, tr("Left out: it did not look like forest in the history"))
    sections += [
        Section(tr("Areas"), [table, meaning, _mapped_areas()]),
        Section(
            tr("This is no early warning"),
            [
                tr(
                    "The satellite sees trees only after they have changed colour, typically one "
                    "or two months later. Trees that are freshly attacked but still green count "
                    "as healthy, and so do trees that died before the start date. Fly or walk "
                    "the edges of the dying patches first."
                )
            ],
        ),
        _dates(result),
    ]
    caveat = tr("This is no early warning: trees that are still green may be attacked too.")
    return Report(
        title=tr("Dying and felled forest"),
        finding=f"{finding(result)} {caveat}",
        sections=sections,
        inputs=[
            (tr("Scenes"), listed(record.sources, 3)),
            (
                tr("History"),
                tr(
                    "{count} dates from {first} to {last}",
                    count=len(record.history),
                    first=record.history[0],
                    last=record.history[-1],
                ),
            ),
            (tr("Dates watched"), str(len(record.watched))),
            *([(tr("State of an earlier run"), record.previous)] if record.previous else []),
            *((tr("How the scenes were read"), reading) for reading in result.readings),
        ],
        warnings=feedback.warnings,
        simulated=classes.simulated,
        tone=DOUBTFUL if result.unjudged_share > _MUCH_UNJUDGED else PLAIN,
    )


def comparison_report(
    result: DateComparison, classes: Raster, grounds: Sequence[ClearGround], feedback: Feedback
) -> Report:
    images = [ground.scenes[0][0] for ground in grounds]
    names = [
        f"{word} {image.date or ''}".strip()
        for word, image in zip((tr("Before:"), tr("After:")), images)
    ]
    sections, pictures = (
        [_where(classes, images[1], result.patches, LOSS_LEGEND, result.unit, ())],
        [],
    )
    for number, patch in enumerate(result.patches[:_SHOWN], 1):
        window, inside = _around(patch, classes)
        with OpenFiles() as files:
            looks = [ground.read(window, files) for ground in grounds]
        views = [
            View(name.rstrip(":"), look.reshape(len(ROLES), -1))
            for name, look in zip(names, looks)
            if look is not None
        ]
        title = _title(number, patch, LOSS_LEGEND, result.unit)
        pictures.append(patch_picture(title, views, inside, classes.grid.cropped(window), None))
    if pictures:
        sections.append(Section(tr("The largest patches"), [_colours(), *pictures]))
    hidden = [(tr("Not judged: cloud, shadow, snow or no data in an image"), result.hidden)]
    table = _areas(result, hidden, tr("Left out: it did not look like forest before"))
    note = tr(
        "Loss is forest that has turned brown or shows bare ground. Two images cannot tell dying "
        "trees from felling or windthrow, and they give no early warning of an attack."
    )
    common = tr(
        "The moisture of the whole forest changed by {change:+.3f}, and that was not counted.",
        change=result.common,
    )
    sections.append(Section(tr("Areas"), [table, f"{note} {common}", _mapped_areas()]))
    return Report(
        title=tr("Forest lost between two dates"),
        finding=comparison_finding(result),
        sections=sections,
        inputs=list(zip((tr("Image before"), tr("Image after")), (image.name for image in images))),
        warnings=feedback.warnings,
        simulated=classes.simulated,
        tone=DOUBTFUL if result.unjudged_share > _MUCH_UNJUDGED else PLAIN,
    )


def _where(
    classes: Raster,
    image: Image | None,
    patches: Sequence[LostPatch],
    legend: Legend,
    unit: str,
    stands: Sequence[str],
) -> Section:
    largest, mapped = patches[:_LISTED], open_classes(classes.path)
    points = [patch.point for patch in largest]
    markers = [Marker(x, y, str(number)) for number, (x, y) in enumerate(points, 1)]
    labels = {entry.value: class_label(entry.name) for entry in legend.entries}
    picture = map_picture(replace(mapped, names=labels), image, markers=markers).explained(
        tr("The numbers mark the largest patches. White ground was not judged.")
    )
    if not largest:
        return Section(tr("Where"), [picture])
    places, axes = np.array(points).T, ("X", "Y")
    if classes.grid.crs and unit == "ha":
        places = np.array(
            transform_points(places[0], places[1], classes.grid.crs, epsg(4326))[::-1]
        )
        axes = (tr("Latitude"), tr("Longitude"))
    columns: dict[str, Sequence[object]] = {
        tr("Patch"): range(1, len(largest) + 1),
        tr("Class"): [labels[patch.value] for patch in largest],
        _area_title(unit): [_area(patch.area, unit) for patch in largest],
    }
    if largest[0].first:
        columns[tr("First change")] = [str(as_date(patch.first)) for patch in largest]
        columns[tr("Half changed by")] = [str(as_date(patch.middle)) for patch in largest]
    if stands:
        columns[tr("Stand")] = ["" if p.stand == NO_STAND else stands[p.stand] for p in largest]
    columns.update({axis: [Formatted(f"{v:.5f}") for v in own] for axis, own in zip(axes, places)})
    count = tr("The number of patches is {count:,}. The table has the largest.", count=len(patches))
    return Section(
        tr("Where"), [picture, count, Table(list(columns), list(zip(*columns.values())))]
    )


def _stands(summary: StandSummary, unit: str) -> Section:
    values = (DYING, FELLED, SUSPECTED)
    urgent = [at for at in summary.order[:_LISTED_STANDS] if summary.areas[at, SUSPECTED:].any()]
    rows = [
        (
            rank,
            summary.titles[at],
            *(_area(summary.areas[at, value], unit) for value in values),
            percent(summary.areas[at, 0] / summary.areas[at].sum()),
        )
        for rank, at in enumerate(urgent, 1)
    ]
    names = (class_label(DIEBACK_LEGEND.entries[value - 1].name) for value in values)
    header = [
        tr("Rank"),
        tr("Stand"),
        *(f"{name} ({_unit(unit)})" for name in names),
        tr("Not judged"),
    ]
    note = tr(
        "In the stands, {lost} were lost. A hectare of dying forest counts in full for the "
        "urgency, a felled one for a quarter, and a suspected one for a tenth.",
        lost=area_text(summary.areas[:, DYING:].sum(), unit),
    )
    content: list[str | Table] = [note, *([Table(header, rows)] if rows else [])]
    if unjudged := [summary.titles[at] for at in np.flatnonzero(summary.judged == 0)]:
        content.append(
            tr("Nothing could be judged in these stands: {stands}.", stands=listed(unjudged, 10))
        )
    return Section(tr("The most urgent stands"), content)


def _areas(
    result: Dieback | DateComparison, unjudged: Sequence[tuple[str, float]], left_out: str
) -> Table:
    parts = [*((class_label(name), area) for name, area in result.areas.items()), *unjudged]
    total, unit = sum(area for _, area in parts), result.unit
    rows = [(name, _area(area, unit), percent(area / total)) for name, area in parts]
    rows += [(left_out, _area(result.no_forest, unit), percent(None))] if result.no_forest else []
    return Table((tr("Class"), _area_title(unit), tr("Share")), rows)


def _dates(result: Dieback) -> Section:
    rows = [
        (
            str(date),
            percent(own.clear),
            percent(own.screened),
            *(Formatted(f"{change / STORED_AS:+.3f}") for change in own.change[:, MOISTURE]),
        )
        for date, own in result.record.watched.items()
    ]
    header = (
        tr("Date"),
        tr("Clear"),
        tr("Cloud that the mask missed"),
        tr("Common change, evergreen"),
        tr("Common change, broadleaf"),
    )
    note = tr(
        "The common change is how much the moisture of the whole forest differs from its usual "
        "year, as in a drought. Up to 0.08 of it is not counted as damage. If the mask holds only "
        "sick stands, it hides some of their damage."
    )
    return Section(tr("The dates that were watched"), [note, Table(header, rows)], is_detail=True)


def _around(patch: LostPatch, classes: Raster) -> tuple[Window, np.ndarray]:
    """A square that shows the patch or a part of it, and where the patch is in that square."""
    grid, box = classes.grid, patch.window
    column, row = map(math.floor, grid.as_drawn().to_pixels(*map(np.array, patch.point)))
    wanted = max(_LEAST_SIDE, round(1.4 * max(box.shape)))
    middle = (box.row + box.height // 2, box.column + box.width // 2)
    middle, side = (middle, wanted) if wanted <= _LARGEST_SIDE else ((row, column), _LARGEST_SIDE)
    height, width = min(side, grid.height), min(side, grid.width)
    top = min(max(0, middle[0] - height // 2), grid.height - height)
    left = min(max(0, middle[1] - width // 2), grid.width - width)
    window = Window(top, left, height, width)
    with OpenFiles() as files:
        numbers = ndimage.label(Stored(classes).read(window, files)[0] == patch.value)[0]
    return window, numbers == numbers[row - top, column - left]


def _before_and_after(story: Story, curve: Curve, first: datetime.date) -> list[View]:
    """The last clear date of the loss, and a clear one before it from the same time of year."""
    shares = {date: min(story.clear_share(date), _CLEAR_PICTURE) for date in curve.dates}
    later = [date for date, counts in zip(curve.dates, curve.counts) if date >= first and counts]
    if not later:
        return [View(tr("Usual year"), story.usual_look(first))]
    after = max(later, key=lambda date: (shares[date], date))
    before = max(
        (date for date in curve.dates if date < first),
        key=lambda date: (shares[date], -(days_apart_in_the_year(date, after) // 30), date),
        default=None,
    )
    views = [
        View(f"{word} {date}", story.looks[story.dates.index(date)])
        for word, date in ((tr("Before:"), before), (tr("After:"), after))
        if date
    ]
    return views if before else [View(tr("Usual year"), story.usual_look(after)), *views]


def _title(number: int, patch: LostPatch, legend: Legend, unit: str) -> str:
    name = class_label(legend.entries[patch.value - 1].name)
    return tr(
        "Patch {number}: {name}, {area}",
        number=number,
        name=name.lower(),
        area=area_text(patch.area, unit),
    )


def _colours() -> str:
    return tr(
        "The pictures show infrared light. Living forest is green, dead trees and bare ground "
        "are brown or pink, and cloud is grey."
    )


def _mapped_areas() -> str:
    return tr(
        "These areas count mapped pixels, and so include the map's mistakes. For areas with a "
        "margin of error, draw sample points on the map, label them, and assess its accuracy."
    )


def _unit(unit: str) -> str:
    return tr("ha") if unit == "ha" else tr("pixels")


def _area_title(unit: str) -> str:
    return tr("Area (ha)") if unit == "ha" else tr("Area (pixels)")


def _area(area: float, unit: str) -> Formatted:
    return Formatted(f"{area:,.2f}" if unit == "ha" else f"{area:,.0f}")
