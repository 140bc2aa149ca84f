"""Learned indices by both methods, beside the best single built-in index."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import splits
from measuring import Row, quiet

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.indices.application import apply_indices
from silvascope.algorithms.indices.catalogue import IndexCatalogue
from silvascope.algorithms.indices.formula import evaluate, parse_formula
from silvascope.algorithms.indices.learning import learn_indices
from silvascope.algorithms.indices.meanings import Meanings, MissingBand
from silvascope.algorithms.indices.settings import METHODS, LearningSettings
from silvascope.algorithms.learning.discriminant import DiscriminantLearner
from silvascope.algorithms.raster.bands import Band
from silvascope.algorithms.spectra.extraction import extract_spectra
from silvascope.algorithms.spectra.groups import library_examples
from silvascope.algorithms.spectra.library import Library
from silvascope.algorithms.spectra.reading import read_library
from silvascope.algorithms.validation.crossing import cross_validate


def best_single_index(library: Library, field: str) -> str:
    """Each index is cut into classes by a discriminant; the best is picked with hindsight."""
    examples, known = library_examples(library, field, library.values, quiet())[0], IndexCatalogue()
    bands = {at: Band(wavelength=nm) for at, nm in enumerate(library.axis)}
    meanings = Meanings("library", bands, list(bands), {}, known.constants, quiet())
    values, scores = {f"#{at}": column for at, column in enumerate(library.values.T)}, {}
    for index in known.indices:
        with suppress(MissingBand), np.errstate(all="ignore"):
            column = evaluate(meanings.resolve(parse_formula(index.formula), index.name)[0], values)
            own = examples.with_values(np.nan_to_num(column)[:, None])
            scores[index.name] = cross_validate(DiscriminantLearner(), own, quiet()).accuracy
    best = max(scores, key=scores.get)
    return f"{scores[best]:.3f} ({best})"


def indices(folder: Path) -> Iterator[Row]:
    for name, (path, field) in splits.LIBRARIES.items():
        library = read_library(path, quiet())
        for method in METHODS:
            result = learn_indices(library, field, None, LearningSettings(method), feedback=quiet())
            yield (
                f"{name} by `{method}`",
                f"accuracy {result.matrix.overall_accuracy:.3f}, "
                f"reliability {result.reliability:.3f}, "
                f"{len(result.model.intervals)} intervals",
            )
        yield f"{name} by the best built-in index", best_single_index(library, field)
    split = splits.indian_pines()
    library = extract_spectra(split.image, split.training, folder / "library.csv", feedback=quiet())
    model = learn_indices(library, "class", feedback=quiet()).model
    apply_indices(split.image, model, folder / "i.tif", classes=folder / "c.tif", feedback=quiet())
    matrix = assess_accuracy(folder / "c.tif", split.test, feedback=quiet()).matrix
    yield "Indian Pines, from labels to map", f"{matrix.overall_accuracy:.3f}"
