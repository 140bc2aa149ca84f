"""Computing indices from formulas, for an image or for a library."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..raster.bands import CODES, OTHER, Band, band_labels
from ..raster.blocks import BlockResult, BlockRunner
from ..raster.dataset import simulated_tags
from ..raster.grid import Window
from ..raster.writing import FLOAT_NODATA, RasterTarget, check_geotiff_names
from ..running.threads import AUTOMATIC, Execution
from ..spectra.library import Library, plain_numbers
from ..spectra.preparation import warn_if_not_reflectance
from ..spectra.reading import read_spectra
from ..spectra.resampling import spacing
from ..translation import tr
from ..vectors.writing import check_vector_names, write_vector
from .builtin import Index
from .catalogue import IndexCatalogue, load_catalogue, parse_assignments
from .formula import Node, evaluate, names_in, parse_formula
from .meanings import NUMBERED, ROLE_OF_LETTER, Meanings, MissingBand
from .settings import THEME_TAG, IndexSettings

# So many values at a time stay in the processor's cache through a formula's steps.
_VALUES_A_STEP = 1 << 16


@dataclass(frozen=True)
class _IndexLayer:
    band: Band
    tree: Node


def compute_indices(
    image: PathLike,
    output: PathLike,
    settings: IndexSettings | None = None,
    *,
    catalogue: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> tuple[Band, ...]:
    """Write a band for each date and index, and return the bands' descriptions."""
    settings, feedback = settings or IndexSettings(), feedback or Feedback()
    check_geotiff_names(output)
    known = load_catalogue(catalogue) if catalogue else IndexCatalogue()
    indices = [*map(known.find, dict.fromkeys(settings.indices)), *known.formulas(settings.formula)]
    roles = _numbered_bands(settings)
    opened = open_image(image, settings.image, feedback, execution, roles=roles)
    opened = opened.within(settings.extent)
    raster = opened.raster
    with staged([output], [*raster.files, *known.files]) as staging:
        light = opened.spectrum(feedback, keep_patchy=True, keep_vapour=True).pixels.bands
        # A formula may use heat, heights or a mask too, as the file gives them.
        usable = sorted({*light, *opened.of_kind(OTHER), *opened.of_kind(CODES)})
        constants = {**known.constants, **_constants(settings.constants)}
        dates = _meanings_by_date(raster.name, raster.bands, usable, settings, constants, feedback)
        indices = indices or [_default_index(dates, known)]
        layers = _layers(indices, dates, raster.bands, feedback)
        used = sorted({int(name[1:]) for layer in layers for name in names_in(layer.tree)})
        if not used:
            raise InputError(tr("The formula uses no band. Name one, as in (N - R) / (N + R)."))
        names = {name for index in indices for name in names_in(parse_formula(index.formula))}
        # Arithmetic on numbered bands makes no claim about what they hold.
        if not all(NUMBERED.fullmatch(name) or name in constants for name in names):
            opened.check_settled()

        def block(window: Window, values: np.ndarray) -> BlockResult:
            flat = values.reshape(len(used), -1)
            result = np.empty((len(layers), window.size), np.float32)
            with np.errstate(all="ignore"):
                for start in range(0, window.size, _VALUES_A_STEP):
                    step = slice(start, start + _VALUES_A_STEP)
                    bands = {f"#{position}": band[step] for position, band in zip(used, flat)}
                    for layer, target in zip(layers, result[:, step]):
                        target[:] = evaluate(layer.tree, bands)
                        np.copyto(target, FLOAT_NODATA, where=~np.isfinite(target))
            return BlockResult([result])

        described = tuple(layer.band for layer in layers)
        tags = {**simulated_tags(raster.simulated), THEME_TAG: indices[0].theme}
        target = RasterTarget(staging.path(output), np.float32, FLOAT_NODATA, described, tags)
        runner = BlockRunner.following(raster, len(used) + len(layers), execution).shared()
        runner.write(block, [opened.pixels(used)], [target], feedback)
    computed = listed((index.name for index in indices), 20)
    feedback.info(tr("These indices were computed: {names}.", names=computed))
    return described


def library_indices(
    library: Library | PathLike,
    output: PathLike,
    settings: IndexSettings | None = None,
    *,
    catalogue: PathLike | None = None,
    feedback: Feedback | None = None,
) -> None:
    """Write a table with the indices of each spectrum. Bands are chosen as for an image."""
    settings, feedback = settings or IndexSettings(), feedback or Feedback()
    check_vector_names(output)
    known = load_catalogue(catalogue) if catalogue else IndexCatalogue()
    indices = [*map(known.find, dict.fromkeys(settings.indices)), *known.formulas(settings.formula)]
    spectra = library if isinstance(library, Library) else read_spectra(library, feedback)
    warn_if_not_reflectance(spectra, feedback)
    bands: Sequence[Band] = spectra.source_bands or [Band()] * len(spectra.axis)
    if spectra.has_wavelengths:
        widths = spacing(spectra.axis) if spectra.widths is None else spectra.widths
        pairs = zip(spectra.axis.tolist(), widths.tolist())
        bands = [Band(f"{nm:g} nm", None, nm, width) for nm, width in pairs]
    with staged([output], [*spectra.files, *known.files]) as staging:
        usable = np.flatnonzero(np.isnan(spectra.values).mean(axis=0) < 0.5).tolist()
        constants = {**known.constants, **_constants(settings.constants)}
        dates = _meanings_by_date(spectra.title, bands, usable, settings, constants, feedback)
        layers = _layers(indices or [_default_index(dates, known)], dates, bands, feedback)
        columns, table = {f"#{at}": own for at, own in enumerate(spectra.values.T)}, {}
        for layer in layers:
            with np.errstate(all="ignore"):
                values = np.broadcast_to(evaluate(layer.tree, columns), len(spectra))
            table[layer.band.label] = plain_numbers(np.where(np.isfinite(values), values, np.nan))
        write_vector(staging.path(output), None, spectra.table(table))
        feedback.progress(1)
    feedback.info(tr("These indices were computed: {names}.", names=listed(table, 20)))


def _numbered_bands(settings: IndexSettings) -> dict[int, str]:
    """The numbers of the bands that the user names, with the roles that BAND_MAP gives them."""
    named = {int(number): "" for number in NUMBERED.findall(settings.formula)}
    for letter, band in parse_assignments(settings.band_map, "BAND_MAP", "N=4,R=3").items():
        if number := re.fullmatch(r"(?:[Bb](?:and_?)?|[@#])?([1-9]\d{0,4})", band):
            named[int(number[1])] = ROLE_OF_LETTER.get(letter, "")
    return named


def _constants(text: str) -> dict[str, float]:
    try:
        return {k: float(v) for k, v in parse_assignments(text, "CONSTANTS", "L=0.5").items()}
    except ValueError as error:
        raise InputError(
            tr("CONSTANTS must be numbers, as in L=0.5 ({error}).", error=error)
        ) from error


def _meanings_by_date(
    name: str,
    described: Sequence[Band],
    usable: Sequence[int],
    settings: IndexSettings,
    constants: Mapping[str, float],
    feedback: Feedback,
) -> dict[datetime.date | None, Meanings]:
    by_hand = parse_assignments(settings.band_map, "BAND_MAP", "N=4,R=3")
    dates: dict[datetime.date | None, Meanings] = {}
    for date in dict.fromkeys(band.date for band in described):
        bands = {at: band for at, band in enumerate(described) if band.date == date}
        own = [at for at in usable if at in bands]
        # What holds for the first date is not logged again for each of the others.
        told = replace(feedback, on_info=lambda _: None) if dates else feedback
        dates[date] = Meanings(name, bands, own, by_hand, constants, told)
    return dates


def _default_index(dates: Mapping[datetime.date | None, Meanings], known: IndexCatalogue) -> Index:
    """NDVI or, for an image with no infrared band, its RGB counterpart."""
    for name in ("NDVI", "NGRDI"):
        try:
            next(iter(dates.values())).resolve(parse_formula(known.find(name).formula), name)
        except MissingBand:
            continue
        return known.find(name)
    return known.find("NDVI")


def _formula_for(index: Index, meanings: Meanings) -> str:
    """The paper's own wavelengths, where the image has them and the user has not chosen bands."""
    chosen = set(meanings.by_hand) & set(names_in(parse_formula(index.formula)))
    if index.exact and meanings.is_hyperspectral and not chosen:
        with suppress(MissingBand):
            meanings.resolve(parse_formula(index.exact), index.name)
            return index.exact
    return index.formula


def _layers(
    indices: Sequence[Index],
    dates: Mapping[datetime.date | None, Meanings],
    described: Sequence[Band],
    feedback: Feedback,
) -> list[_IndexLayer]:
    """By date and then by index. A date that lacks a band is nodata, unless all dates do."""
    labels, trees = band_labels(described), {}
    for number, index in enumerate(indices):
        formula = _formula_for(index, next(iter(dates.values())))
        parsed, faults = parse_formula(formula), {}
        source = f" ({index.source})" if index.source else ""
        feedback.info(tr("{index} is {formula}.", index=index.name, formula=formula + source))
        for date, meanings in dates.items():
            try:
                trees[date, number], taken = meanings.resolve(parsed, index.name)
            except MissingBand as error:
                faults[date] = error
            else:
                bands = (f"{name} = {labels[at]}" for name, at in taken.items())
                meanings.feedback.info(
                    tr("{index} takes {bands}.", index=index.name, bands=listed(bands, 12))
                )
        if len(faults) == len(dates):
            raise next(iter(faults.values()))
        if faults:
            feedback.warn(
                tr(
                    "{index} lacks a band on these dates, and is nodata there: {dates}.",
                    index=index.name,
                    dates=listed(faults),
                )
            )
    return [
        _IndexLayer(Band(index.name, date), trees.get((date, number), np.nan))
        for date in dates
        for number, index in enumerate(indices)
    ]
