"""A model on another image than its own: another year, an offset, new ground, extra layers."""

import numpy as np
import pytest
import splits
from osgeo import gdal
from support import (
    FAST,
    FORMATS,
    NORTH,
    WEST,
    band_names,
    box,
    features,
    named_classes,
    read,
    warned,
    wkt,
    write_raster,
)

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.imagery.settings import ImageSettings
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.species.mapping import classify
from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.vectors.features import read_features

TRUTH = (np.add.outer(np.arange(4), np.arange(4)) % 3).repeat(8, 0).repeat(8, 1)
STANDS = features(
    [(box(8 * r, 8 * c, 8, 8), int(TRUTH[8 * r, 8 * c]) + 1) for r, c in np.ndindex(4, 4)]
)


def season(path, dates):
    """Each class greens up at its own steady pace, so that a wrong date gives a wrong class."""
    days = (np.array(dates, "datetime64[D]") - np.array(dates, "datetime64[Y]")).astype(int)
    layers = [
        band for day in days for band in (np.full(TRUTH.shape, 400), 1200 + day * (6 + 2 * TRUTH))
    ]
    values = np.array(layers) + np.random.default_rng(0).normal(0, 25, (len(layers), 32, 32))
    names = [f"{date} {band}" for date in dates for band in ("B04", "B08")]
    return write_raster(path, values.astype("int16"), names, scale=1e-4)


@pytest.fixture(scope="module")
def seasonal(tmp_path_factory):
    dates = ["2023-05-04", "2023-07-15", "2023-10-02"]
    image = season(tmp_path_factory.mktemp("season") / "2023.tif", dates)
    return train_classifier(image, STANDS, None, FAST).model


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-05-06", "2024-07-17", "2024-08-20", "2024-09-30"],
        ["2021-04-15", "2021-05-24", "2021-06-28", "2021-08-01", "2021-09-15", "2021-10-20"],
        ["2018-02-01", "2018-03-01", "2019-05-04", "2019-07-15", "2019-10-02"],
    ],
    ids=["near dates", "between dates", "two years"],
)
def test_another_year_is_met_by_the_time_of_year(seasonal, tmp_path, feedback, dates):
    image = season(tmp_path / "a.tif", dates)
    result = classify(image, seasonal, tmp_path / "map.tif", refine="none", feedback=feedback)
    np.testing.assert_array_equal(read(tmp_path / "map.tif"), TRUTH + 1)
    assert result.unfamiliar_share < 0.05
    assert feedback.warnings == []


@pytest.mark.parametrize("by_position", [False, True])
def test_a_wide_gap_is_told(seasonal, tmp_path, feedback, by_position):
    image = season(tmp_path / "a.tif", ["2025-07-17", "2025-08-20", "2025-10-01"])
    classify(image, seasonal, tmp_path / "map.tif", by_position=by_position, feedback=feedback)
    assert warned(feedback, "2023-05-04, but the date of a.tif that stands in for it is 74 days")


def test_one_date_cannot_stand_for_a_season(seasonal, tmp_path):
    with pytest.raises(InputError, match=r"3 dates, but a\.tif has only one"):
        classify(season(tmp_path / "a.tif", ["2024-07-01"]), seasonal, tmp_path / "map.tif")


def test_a_model_of_one_real_year_maps_the_next(data, tmp_path):
    """Broadleaves are labelled by their bright infrared. The conifers were felled in between."""
    years = {}
    for year in (2018, 2019):
        years[year] = tmp_path / f"{year}.tif"
        start, end = (np.datetime64(f"{year}-{day}").item() for day in ("05-01", "09-30"))
        settings = CompositeSettings(start=start, end=end)
        build_composite(data / "sentinel2/theia-series-2015-2020", years[year], settings)
    names, values = band_names(years[2018]), read(years[2018])
    infrared = values[[name.endswith("B8A") for name in names]].mean(axis=0)
    classes = np.select([infrared > 3800, infrared < 2400], [1, 2])
    model = train_classifier(years[2018], splits.polygons(classes, years[2018]), None, FAST).model
    classify(years[2019], model, tmp_path / "map.tif", unfamiliar=tmp_path / "u.tif")
    assert set(names) != set(band_names(years[2019]))
    assert (read(tmp_path / "map.tif")[classes == 1] == 1).mean() > 0.9
    standing, felled = (read(tmp_path / "u.tif")[classes == each].mean() for each in (1, 2))
    assert standing < 0.15
    assert felled > 3 * standing


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("in_training", [False, True])
def test_an_undeclared_offset_is_removed(stands, tmp_path, feedback, named, in_training):
    images = [
        write_raster(tmp_path / f"{shift}.tif", stands.values + shift, stands.bands * named)
        for shift in ((1000, 0) if in_training else (0, 1000))
    ]
    model = train_classifier(images[0], stands.features, None, FAST, feedback=feedback).model
    classify(images[1], model, tmp_path / "map.tif", feedback=feedback)
    assert (named_classes(tmp_path / "map.tif") == stands.truth).mean() > 0.95
    assert warned(feedback, "offset of 1000")


@pytest.mark.parametrize(
    ("change", "settings"),
    [
        (lambda v: v + 1000, ImageSettings(offset=0)),
        (lambda v: v + 400, None),
        (lambda v: v * np.array([1, 1.2, 1.9, 0.6])[:, None, None], None),
    ],
    ids=["an offset that the user keeps", "haze", "another season"],
)
def test_a_shifted_image_is_told(stands, trained, tmp_path, feedback, change, settings):
    image = write_raster(tmp_path / "a.tif", change(stands.values).astype("int16"), stands.bands)
    classify(image, trained.model, tmp_path / "m.tif", image_settings=settings, feedback=feedback)
    assert warned(feedback, "of a.tif is unlike the training pixels")


@pytest.mark.parametrize("refine", ["none", "auto", "paper"])
def test_a_road_is_unfamiliar(stands, trained, tmp_path, refine):
    values, road = stands.values.copy(), np.zeros((72, 72), bool)
    road[30:33] = True
    values[:, road] = np.array([[1500], [1700], [1900], [2400]])
    values[:, 0, 0] = -10000
    image = write_raster(tmp_path / "a.tif", values, stands.bands)
    paths = {
        name: tmp_path / f"{name}.tif" for name in ("unfamiliar", "confidence", "probabilities")
    }
    result = classify(
        image, trained.model, tmp_path / "map.tif", refine=refine, leave_unfamiliar=True, **paths
    )
    marks, confidence, probabilities = map(read, paths.values())
    marked = marks == 1
    assert marked[road].all()
    assert marked[~road].mean() < 0.01
    assert (marks[0, 0], confidence[0, 0], probabilities[0, 0, 0]) == (255, -9999, -9999)
    assert result.unfamiliar_share == marked.sum() / (72 * 72 - 1)
    np.testing.assert_array_equal(named_classes(tmp_path / "map.tif") == "unclassified", marked)
    assert confidence[marked].max() < 0.1 < 0.8 < np.median(confidence)
    np.testing.assert_allclose(probabilities.sum(axis=0).ravel()[1:], 1, atol=1e-5)


def test_probabilities_agree_with_the_map_and_its_confidence(stands, trained, tmp_path):
    classes, confidence, shares = (tmp_path / f"{name}.tif" for name in "mcp")
    options = {"refine": "none", "confidence": confidence, "probabilities": shares}
    classify(stands.image, trained.model, classes, execution=Execution(2, 31), **options)
    assert band_names(shares) == ["birch", "oak", "pine"]
    np.testing.assert_array_equal(read(shares).argmax(axis=0) + 1, read(classes))
    sure = read(confidence) > 0.51
    np.testing.assert_allclose(read(shares).max(axis=0)[sure], read(confidence)[sure], atol=1e-6)


def test_the_roads_of_bouconne_are_unfamiliar_and_its_forest_is_not(data, tmp_path):
    image, marks = tmp_path / "season.tif", tmp_path / "unfamiliar.tif"
    folder = data / "sentinel2/bouconne-2018"
    build_composite(folder / "series", image)
    model = train_classifier(image, read_features(folder / "ROI.gpkg", "type")).model
    classify(image, model, tmp_path / "map.tif", unfamiliar=marks)
    red, infrared = (
        read(image)[band_names(image).index(f"2018-08-15 {band}")] for band in ("B04", "B08")
    )
    ndvi = (infrared - red) / (infrared + red)
    assert read(marks)[(ndvi < 0.6) & (infrared > 1200)].mean() > 0.9
    assert read(marks)[ndvi > 0.8].mean() < 0.15


def test_a_released_model_cannot_tell_unfamiliar_ground(tmp_path):
    image, model = FORMATS / "composite-1.tif", FORMATS / "species-model-1.ssmodel"
    with pytest.raises(InputError, match="earlier version"):
        classify(image, model, tmp_path / "map.tif", unfamiliar=tmp_path / "u.tif")


def test_an_extent_gives_that_part_of_the_map(stands, trained, tmp_path):
    classify(stands.image, trained.model, tmp_path / "all.tif")
    extent = Extent(WEST + 100, NORTH - 600, WEST + 500, NORTH - 200)
    classify(stands.image, trained.model, tmp_path / "part.tif", extent=extent)
    assert gdal.Open(str(tmp_path / "part.tif")).GetGeoTransform()[::3] == (WEST + 100, NORTH - 200)
    expected = read(tmp_path / "all.tif")[20:60, 10:50]
    np.testing.assert_array_equal(read(tmp_path / "part.tif")[5:-5, 5:-5], expected[5:-5, 5:-5])


@pytest.mark.parametrize("grid", ["finer", "coarser", "another CRS"])
def test_classes_that_only_extra_layers_tell_apart(tmp_path, feedback, grid):
    noise = np.random.default_rng(0).integers(400, 500, (3, 32, 32)).astype("int16")
    image = write_raster(tmp_path / "image.tif", noise)
    # A height of 0 is a value.
    heights = (20 * (TRUTH == 1)).astype("uint16")
    size = {"finer": 2.5, "coarser": 20, "another CRS": 5}[grid]
    layers = []
    for name, values in (("height", heights), ("elevation", 300.0 + 100 * (TRUTH == 2))):
        source = write_raster(tmp_path / "source.tif", values)
        layers.append(tmp_path / f"{name}.tif")
        crs = wkt(32633 if grid == "another CRS" else 32632)
        gdal.Warp(str(layers[-1]), str(source), dstSRS=crs, xRes=size, yRes=size)
    train_classifier(image, STANDS, tmp_path / "m", FAST, layers=layers)
    maps = []
    for execution in (Execution(), Execution(2, 13)):
        output = tmp_path / "map.tif"
        classify(image, tmp_path / "m", output, layers=layers[::-1], execution=execution)
        maps.append(read(output))
    np.testing.assert_array_equal(*maps)
    assert (maps[0] == TRUTH + 1).mean() > 0.93
    with pytest.raises(InputError, match=r"extra layers: height\.tif, elevation\.tif"):
        classify(image, tmp_path / "m", tmp_path / "map.tif")


def test_an_extra_layer_that_tells_nothing_is_refused(stands, tmp_path):
    flat = write_raster(tmp_path / "flat.tif", np.ones((72, 72)))
    with pytest.raises(InputError, match=r"empty or constant.*flat\.tif"):
        train_classifier(stands.image, stands.features, None, FAST, layers=[flat])
