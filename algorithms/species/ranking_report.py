"""The result of band ranking, and its report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import listed
from ..feedback import Feedback
from ..raster.dataset import Raster
from ..report.page import Formatted, Report, Section, Table
from ..report.plots import GREEN, GREY, Lines, lines_picture
from ..translation import tr
from ..validation.claims import Claim
from ..vectors.features import Features

_CLOSE_ENOUGH = 0.01


@dataclass(frozen=True)
class Channel:
    """One band of one date. `number` is its place in the image, from 1."""

    number: int
    label: str
    band: str
    period: str
    season: str


@dataclass(frozen=True, eq=False)
class Ranking:
    """`order` holds positions in `channels`; `accuracies` goes with its first 1, 2, ... entries."""

    channels: Sequence[Channel]
    order: Sequence[int]
    accuracies: np.ndarray
    by_period: Mapping[str, float]
    by_season: Mapping[str, float]
    of_all: float
    criterion: str
    claim: Claim | None = None

    def ranks(self) -> np.ndarray:
        """Of each channel. As in the paper, one that was never chosen ranks just after the last."""
        ranks = np.full(len(self.channels), len(self.order) + 1)
        ranks[list(self.order)] = np.arange(1, len(self.order) + 1)
        return ranks

    def mean_ranks(self, attribute: str) -> dict[str, float]:
        groups, ranks = np.array([getattr(c, attribute) for c in self.channels]), self.ranks()
        return {
            name: float(ranks[groups == name].mean()) for name in dict.fromkeys(groups.tolist())
        }

    def table(self) -> dict[str, Sequence[object]]:
        chosen = [self.channels[at] for at in self.order]
        return {
            "rank": range(1, len(chosen) + 1),
            "number": [channel.number for channel in chosen],
            "channel": [channel.label for channel in chosen],
            "date": [channel.period for channel in chosen],
            "band": [channel.band for channel in chosen],
            "accuracy": self.accuracies.round(4).tolist(),
        }


def ranking_finding(result: Ranking) -> str:
    accuracies, periods = result.accuracies, result.mean_ranks("period")
    enough = int(np.argmax(accuracies >= accuracies.max() - _CLOSE_ENOUGH)) + 1
    finding = tr(
        "The best {enough} bands reach an accuracy of {accuracy:.1%}, and all {count} bands "
        "together reach {of_all:.1%}.",
        enough=enough,
        accuracy=accuracies[enough - 1],
        count=len(result.channels),
        of_all=result.of_all,
    )
    if result.claim:
        finding = f"{finding} {result.claim.caveats}"
    if len(periods) < 2:
        return finding
    best = listed(sorted(periods, key=periods.__getitem__), 4)
    return (
        tr("The most useful dates, with the best first, are {dates}.", dates=best) + " " + finding
    )


def ranking_report(
    result: Ranking, raster: Raster, features: Features, feedback: Feedback
) -> Report:
    accuracies, periods = result.accuracies, result.mean_ranks("period")
    counts = np.arange(1, len(accuracies) + 1)
    curves = [
        Lines(counts, accuracies, GREEN, tr("Chosen bands")),
        Lines(counts, np.full(len(counts), result.of_all), GREY, tr("All bands")),
    ]
    honesty = (
        tr(
            "The same polygons were used to choose the bands and to test them, so the curve is a "
            "little too high."
        )
        if result.criterion == "svm"
        else tr("The bands were tested on polygons that took no part in choosing them.")
    )
    sections = [
        Section(
            tr("Accuracy by the number of bands"),
            [
                lines_picture({"": curves}, tr("Number of bands"), tr("Accuracy")).explained(
                    tr(
                        "The curve shows the accuracy as the best bands are added one by one. "
                        "Where it becomes flat, more bands do not help."
                    )
                ),
                honesty,
            ],
        )
    ]
    if len(periods) > 1:
        sections = [_dates_against_bands(result), *sections, _seasons(result)]
    table = result.table()
    sections.append(
        Section(
            tr("Ranking"),
            [
                Table(
                    [
                        tr("Rank"),
                        tr("Band number"),
                        tr("Band name"),
                        tr("Date"),
                        tr("Band"),
                        tr("Accuracy"),
                    ],
                    list(zip(*table.values())),
                )
            ],
            is_detail=True,
        )
    )
    inputs = [
        (tr("Image"), raster.name),
        (tr("Training polygons or points"), features.name),
        (tr("Class field"), features.field),
        (tr("Method"), "SVM" if result.criterion == "svm" else tr("Linear discriminant")),
    ]
    return Report(
        tr("Ranking of dates and bands"),
        ranking_finding(result),
        sections,
        inputs,
        feedback.warnings,
        raster.simulated,
    )


def _dates_against_bands(result: Ranking) -> Section:
    periods, bands = result.mean_ranks("period"), result.mean_ranks("band")
    chosen = {
        (result.channels[at].period, result.channels[at].band): rank
        for rank, at in enumerate(result.order, 1)
    }
    rows: list[list[object]] = [
        [
            period,
            *(chosen.get((period, band), Formatted("–")) for band in bands),
            Formatted(f"{mean:.1f}"),
            result.by_period.get(period, np.nan),
        ]
        for period, mean in periods.items()
    ]
    rows.append([tr("Mean rank"), *(Formatted(f"{mean:.1f}") for mean in bands.values()), "", ""])
    best = [int(np.argmin(list(periods.values())))]
    text = tr(
        "The table gives the rank of each band on each date. Rank 1 was chosen first, so lower is "
        "better. A band that was never chosen counts as {count}.",
        count=len(result.order) + 1,
    )
    return Section(
        tr("Ranks by date and band"),
        [
            Table(
                (tr("Date"), *bands, tr("Mean rank"), tr("Accuracy with these bands alone")),
                rows,
                best,
            ),
            text,
        ],
    )


def _seasons(result: Ranking) -> Section:
    rows = [
        (season, sum(channel.season == season for channel in result.channels), accuracy)
        for season, accuracy in sorted(result.by_season.items(), key=lambda item: -item[1])
    ]
    rows.append((tr("All"), len(result.channels), result.of_all))
    return Section(
        tr("Seasons"),
        [Table((tr("Season"), tr("Number of bands"), tr("Accuracy with these bands alone")), rows)],
    )
