"""What the spectral jobs claim, beside their score on trees or plots that they never saw."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from checkout import DATA
from measuring import Row, quiet
from sklearn.model_selection import GroupKFold

from silvascope.algorithms import (
    LearningSettings,
    cluster_spectra,
    compare_recipes,
    label_spectra,
    learn_indices,
    read_library,
)

# The folder, the class, and the group. Pine needles have no tree, and are held out singly.
_SETS = (
    ("spruce-beetle-needles", "health", "tree"),
    ("pine-needle-damage", "condition", "name"),
    ("fraser-fir-adelgid", "resistance", "tree"),
    ("lake-states-conifers", "species", "plot"),
    ("lake-states-conifers", "age", "plot"),
    ("lodgepole-needle-age", "age", "date"),
)


def claims(_: Path) -> Iterator[Row]:
    for folder, field, group in _SETS:
        library = read_library(next((DATA / "spectra" / folder).glob("*.csv")), quiet())
        library = library.labelled(field, quiet())
        scores, sizes = [], []
        for seen, tested in GroupKFold(5).split(library.values, groups=library.texts(group)):
            known, new = library.rows(seen), library.rows(tested)
            options = {"training": known, "class_field": field, "feedback": quiet()}
            told, untold = (label_spectra(new, group_field=g, **options) for g in (group, ""))
            settings = LearningSettings(group_field=group)
            indices = learn_indices(known, field, None, settings, feedback=quiet())
            applied = label_spectra(new, indices.model, class_field=field, feedback=quiet())
            matrices = (
                told.validation,
                untold.validation,
                told.matrix,
                indices.matrix,
                applied.matrix,
            )
            scores.append([each.overall_accuracy for each in matrices])
            sizes.append(len(tested))
        told, untold, true, by_indices, of_indices = np.average(scores, 0, sizes)
        clusters = cluster_spectra(library, class_field=field, feedback=quiet()).agreement
        recipes = [
            compare_recipes(library, field, seed=seed, group_field=group, feedback=quiet())
            for seed in range(3)
        ]
        spread = [each.validated_score for each in recipes]
        yield (
            f"{folder}, {field}",
            f"`labelspectra` claims {told:.2f} ({untold:.2f} without GROUP_FIELD) for {true:.2f}; "
            f"`learnindices` {by_indices:.2f} for {of_indices:.2f}; clusters {clusters.value:.2f}, "
            f"by chance {clusters.baseline:.2f}; recipes {min(spread):.2f} to {max(spread):.2f}",
        )
