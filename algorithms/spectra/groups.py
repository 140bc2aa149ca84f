"""Which spectra of a library are not independent, and the examples that keep those together."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import listed
from ..feedback import Feedback
from ..labels.legend import Legend
from ..learning.learner import Examples
from ..translation import tr
from ..validation.folds import grouped_folds, joined_groups, numbered_groups
from .library import Library

# Attributes that name what was scanned more than once, the likeliest first.
_TITLES = (
    "tree|plant|individual|baum|arbre|arbol|дерево|растение",
    "plot|stand|parcel\\w*|площадка|выдел",
    "sample|specimen|branch|leaf|probe|образец",
)
_TITLE = r"(?i)(?:(?:id|no|nr|номер)[ _.]?)?(?:{})(?:[ _.]?(?:id|no|nr|num|number|code|name|tag))?"
# With fewer in a class, a stem more likely names that class's folder or day than a sample.
_FEWEST_GROUPS_A_CLASS = 3
_LEAST_SHARE_REPEATED = 0.25
# With fewer runs of one value, the table is more likely sorted by a coarse grade.
_FEWEST_RUNS = 10


def library_examples(
    library: Library,
    class_field: str,
    values: np.ndarray,
    feedback: Feedback,
    *,
    group_field: str = "",
    folds: int = 5,
    seed: int = 0,
) -> tuple[Examples, tuple[str, ...]]:
    """Labelled spectra with their (spectra, features) `values`, and the doubts about their folds.

    Raises InputError if the library has no attribute `group_field`.
    """
    legend, classes = library.classes(class_field)
    groups, doubts = _groups(library, classes, class_field, group_field, feedback)
    groups = joined_groups(groups, library.groups)
    if lone := _split_lone_groups(groups, classes, legend, folds):
        doubts.append(
            tr(
                "All spectra of these classes come from one tree, plot or polygon: {names}. It had "
                "to be split between training and testing, so the accuracy is too high.",
                names=listed(lone),
            )
        )
    for doubt in doubts:
        feedback.warn(doubt)
    ones = np.ones(len(classes))
    assigned = grouped_folds(classes, groups, ones, folds, seed)
    return Examples(values, classes, groups, assigned, ones, len(legend)), tuple(doubts)


def measured_groups(
    library: Library, value_field: str, measured: np.ndarray, group_field: str, feedback: Feedback
) -> np.ndarray:
    """For spectra with a `measured` value each, which the scans of one sample share."""
    groups, doubts = _groups(
        library, np.zeros(len(library), np.int64), value_field, group_field, feedback
    )
    for doubt in doubts:
        feedback.warn(doubt)
    runs = np.cumsum(np.diff(measured, prepend=np.nan) != 0, dtype=np.int64)
    is_alone = not group_field and len(set(groups.tolist())) == len(groups)
    return joined_groups(runs if is_alone and runs[-1] >= _FEWEST_RUNS else groups, library.groups)


def _groups(
    library: Library, classes: np.ndarray, class_field: str, group_field: str, feedback: Feedback
) -> tuple[np.ndarray, list[str]]:
    alone = np.arange(len(library))
    if group_field:
        return numbered_groups(library.texts(group_field)), []
    if len(set(library.groups.tolist())) < len(library):
        return alone, []
    doubts = []
    for title, texts in _candidates(library, class_field):
        groups = numbered_groups(texts)
        pairs = np.unique(np.column_stack([classes, groups]), axis=0)
        is_repeated = (np.bincount(groups)[groups] > 1).mean() >= _LEAST_SHARE_REPEATED
        # Names such as oak_1 and oak_2, or leaf1 to leaf200, tell no samples apart.
        if not is_repeated or len(pairs) <= classes.max() + 1 or not groups.any():
            continue
        source = (
            tr("the same value of the attribute “{attribute}”", attribute=title)
            if title
            else tr("names that start alike, as in “{stem}”", stem=texts[int(groups.argmin())])
        )
        if np.bincount(pairs[:, 0]).min() >= (2 if title else _FEWEST_GROUPS_A_CLASS):
            feedback.info(
                tr(
                    "Spectra with {source} were taken as scans of one sample, and were held out "
                    "together. There are {count:,} such groups. GROUP_FIELD chooses others.",
                    source=source,
                    count=groups.max() + 1,
                )
            )
            return groups, []
        doubts.append(
            tr(
                "Spectra with {source} may be scans of one sample, but some classes have too few "
                "such groups to hold them out. If they are, the accuracy is too high. Name the "
                "sample's attribute in GROUP_FIELD.",
                source=source,
            )
        )
    return alone, doubts[:1]


def _candidates(library: Library, class_field: str) -> Iterator[tuple[str, Sequence[str]]]:
    """An attribute's title and values; or no title, and the stems of the names."""
    for words in _TITLES:
        for title, texts in library.attributes.items():
            is_other = title.casefold() != class_field.casefold()
            if is_other and re.fullmatch(_TITLE.format(words), title.strip()):
                yield title, texts
    yield "", library.stems
    yield "", [re.sub(r"[\s_.-]+[^\s_.-]+$", "", name) or name for name in library.names]


def _split_lone_groups(
    groups: np.ndarray, classes: np.ndarray, legend: Legend, count: int
) -> list[str]:
    """Cut a class's only group into strips, since spectra that follow each other are neighbours."""
    lone = []
    for label, name in enumerate(legend.names):
        own = np.flatnonzero(classes == label)
        if len(own) > 1 and not np.ptp(groups[own]):
            groups[own] = groups.max() + 1 + np.arange(len(own), dtype=np.int64) * count // len(own)
            lone.append(name)
    return lone
