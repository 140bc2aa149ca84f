from dataclasses import replace

import numpy as np
import pytest
from estimation_sets import INVENTORIES
from osgeo import ogr
from support import (
    FORMATS,
    NORTH,
    WEST,
    band_names,
    box,
    features,
    named_classes,
    page_text,
    point,
    read,
    warned,
    write_raster,
)

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.estimation.audit import audit_composition
from silvascope.algorithms.estimation.mapping import estimate
from silvascope.algorithms.estimation.settings import EstimatorSettings
from silvascope.algorithms.estimation.training import train_estimator
from silvascope.algorithms.inventory.selection import select_stands
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.vectors.features import read_features

SPECIES, BANDS = np.array(["birch", "oak", "pine"]), ("B02", "B03", "B04", "B08")
MEANS = np.array([[400, 700, 500, 3000], [400, 600, 350, 3800], [300, 400, 400, 2200]])
VOLUMES = np.array([100, 400, 250])
SETTINGS = EstimatorSettings(tuple(SPECIES.tolist()), ("volume",))


class MixedForest:
    """Simulated: 64 stands of 8 x 8 pixels. Each pixel is of one species, and no stand is pure."""

    def __init__(self, folder):
        generator = np.random.default_rng(0)
        mixtures = generator.dirichlet([1.5] * 3, 64)
        pixels = np.array([generator.choice(3, 64, p=own) for own in mixtures])
        self.shares = np.array([np.bincount(own, minlength=3) / 64 for own in pixels])
        self.truth = pixels.reshape(8, 8, 8, 8).swapaxes(1, 2).reshape(64, 64)
        self.values = (
            (MEANS[self.truth] * generator.normal(1, 0.03, (64, 64, 4)))
            .transpose(2, 0, 1)
            .astype("int16")
        )
        self.image = write_raster(folder / "image.tif", self.values, BANDS, scale=1e-4)
        columns = {
            **dict(zip(SETTINGS.share_fields, self.shares.T)),
            "volume": self.shares @ VOLUMES,
            "noise": generator.uniform(1, 2, 64),
        }
        outlines = features(
            [(box(8 * row, 8 * column, 8, 8), None) for row, column in np.ndindex(8, 8)]
        )
        self.stands = replace(
            outlines, field="", columns={k: tuple(v.tolist()) for k, v in columns.items()}
        )
        self.model = folder / "model.ssestimator"

    def changed(self, **columns):
        return replace(self.stands, columns={**self.stands.columns, **columns})


@pytest.fixture(scope="module")
def forest(tmp_path_factory):
    forest = MixedForest(tmp_path_factory.mktemp("mixed"))
    train_estimator(forest.image, forest.stands, forest.model, SETTINGS)
    return forest


def test_pixels_are_learnt_from_the_shares_of_stands(forest, tmp_path):
    outputs = {
        "classes": tmp_path / "c.tif",
        "estimates": tmp_path / "s.gpkg",
        "report": tmp_path / "r.html",
    }
    estimate(forest.image, forest.model, tmp_path / "e.tif", stands=forest.stands, **outputs)
    found = read(tmp_path / "e.tif")
    assert (band_names(tmp_path / "e.tif"), found.dtype) == ([*SPECIES, "volume"], "float32")
    np.testing.assert_allclose(found[:3].sum(axis=0), 1, atol=1e-5)
    assert found.min() >= 0
    assert (named_classes(outputs["classes"]) == SPECIES[forest.truth]).mean() > 0.99
    assert np.abs(found[3] - VOLUMES[forest.truth]).mean() < 15
    table = {k: np.array(v) for k, v in read_features(outputs["estimates"]).columns.items()}
    np.testing.assert_allclose(table["oak_est"], forest.shares[:, 1], atol=0.03)
    for name in (*SPECIES, "volume"):
        assert (
            (table[f"{name}_low"] <= table[name]) & (table[name] <= table[f"{name}_high"])
        ).mean() > 0.85
    assert "Error with no image" in page_text(outputs["report"])


def test_blocks_an_extent_and_the_order_of_bands_do_not_show(forest, tmp_path, even_rounding):
    estimate(forest.image, forest.model, tmp_path / "a.tif")
    other = write_raster(tmp_path / "other.tif", forest.values[::-1], BANDS[::-1], scale=1e-4)
    part = Extent(WEST + 100, NORTH - 640, WEST + 640, NORTH)
    estimate(other, forest.model, tmp_path / "b.tif", extent=part, execution=Execution(3, 13))
    np.testing.assert_allclose(
        read(tmp_path / "a.tif")[..., 10:], read(tmp_path / "b.tif"), rtol=1e-6, atol=1e-6
    )


def test_each_stand_gets_its_own_pixels_whatever_lies_over_it(forest, tmp_path, feedback):
    tiny = box(0.1, 0.1, 0.2, 0.2)
    shapes = (
        box(0, 0, 8, 8),
        box(0, 0, 8, 16),
        tiny,
        point(0, 0),
        box(900, 0, 4, 4),
        None,
        box(0, 8, 8, 8),
    )
    stands = features([(shape, None) for shape in shapes])
    volumes = estimate(
        forest.image, forest.model, tmp_path / "e.tif", stands=stands, feedback=feedback
    ).stands[3]
    mapped = read(tmp_path / "e.tif")[3]
    expected = [
        mapped[:8, :8].mean(),
        mapped[:8, :16].mean(),
        *[mapped[0, 0]] * 2,
        np.nan,
        np.nan,
        mapped[:8, 8:16].mean(),
    ]
    np.testing.assert_allclose(volumes, expected, rtol=1e-5)
    assert warned(feedback, "2 of 7 features")


def test_water_is_marked_and_a_mask_leaves_it_out(forest, tmp_path, feedback):
    values = forest.values.copy()
    values[:, :24] = np.array([500, 450, 300, 150])[:, None, None]
    image = write_raster(tmp_path / "lake.tif", values, BANDS, scale=1e-4)
    result = estimate(
        image, forest.model, tmp_path / "e.tif", unfamiliar=tmp_path / "u.tif", feedback=feedback
    )
    assert read(tmp_path / "u.tif")[:24].all()
    assert result.unfamiliar_share == pytest.approx(24 / 64, abs=0.02)
    assert warned(feedback, "are unlike all that the model learnt from")
    land = features([(box(24, 0, 40, 64), "forest")])
    assert not estimate(image, forest.model, tmp_path / "e.tif", mask=land).is_doubtful
    assert (read(tmp_path / "e.tif")[:, :24] == -9999).all()


def test_what_the_image_cannot_predict_opens_the_report(forest, tmp_path):
    settings = EstimatorSettings(value_fields=("volume", "noise"))
    train_estimator(forest.image, forest.stands, None, settings, report=tmp_path / "r.html")
    assert 'class="finding poor">The image cannot predict “noise”:' in (
        tmp_path / "r.html"
    ).read_text("utf-8")


def test_a_stand_without_one_value_still_teaches_the_others(forest):
    stands = forest.changed(volume=(None,) * 20 + forest.stands.columns["volume"][20:])
    quantities = train_estimator(forest.image, stands, None, SETTINGS).model.quantities
    assert [claim.count for claim in quantities.claims] == [64, 64, 64, 44]


@pytest.mark.parametrize(
    ("settings", "columns", "message"),
    [
        (EstimatorSettings(), {}, "Choose what to learn"),
        (EstimatorSettings(value_fields=("nope",)), {}, 'has no field "nope"'),
        (EstimatorSettings(("oak",)), {}, "Choose the field that holds the composition"),
        (EstimatorSettings(("oak", "pine"), ("oak",)), {}, "both as a species and as a number"),
        (SETTINGS, {"volume": (5,) * 64}, "“volume” is the same in all features"),
        (SETTINGS, {"volume": (1, 2, 3, *[None] * 61)}, "Only 3 features .* for “volume”"),
        (replace(SETTINGS, group_field="site"), {"site": ("a",) * 64}, "belong to one group"),
    ],
)
def test_what_cannot_be_learnt_is_refused(settings, columns, message, forest):
    with pytest.raises(InputError, match=message):
        train_estimator(forest.image, forest.changed(**columns), None, settings)


def test_the_audit_finds_a_wrong_composition_and_a_wrong_number(forest, tmp_path):
    columns = {name: list(values) for name, values in forest.stands.columns.items()}
    wrong = int(forest.shares[:, 0].argmax())
    for name, share in zip(SPECIES, (0, 0.2, 0.8)):
        columns[name][wrong], columns[name][63] = share, None
    columns["volume"][5], columns["volume"][63] = 900, None
    outputs = {"sites": tmp_path / "sites.gpkg", "report": tmp_path / "r.html"}
    audit_composition(
        forest.image, forest.changed(**columns), tmp_path / "a.gpkg", SETTINGS, **outputs
    )
    audited, sites = read_features(tmp_path / "a.gpkg").columns, read_features(outputs["sites"])
    assert {at for at, own in enumerate(audited["suspect"]) if own} == {5, wrong}
    assert (sorted(audited["rank"][:63]), audited["rank"][63]) == (list(range(1, 64)), None)
    for rank, place in zip(sites.columns["rank"], sites.geometries):
        stand = ogr.CreateGeometryFromWkb(forest.stands.geometries[audited["rank"].index(rank)])
        assert stand.Buffer(-15).Contains(ogr.CreateGeometryFromWkb(place))
    assert "2 of the 63 stands that were checked are suspect" in page_text(outputs["report"])
    assert "pine 80%, oak 20%" in page_text(outputs["report"])


def test_the_first_format_of_the_estimator_gives_its_map(forest, tmp_path):
    estimate(
        forest.image,
        FORMATS / "estimator-1.ssestimator",
        tmp_path / "e.tif",
        classes=tmp_path / "c.tif",
    )
    assert (named_classes(tmp_path / "c.tif") == SPECIES[forest.truth]).mean() > 0.99
    assert read(tmp_path / "e.tif")[3].mean() == pytest.approx(
        VOLUMES[forest.truth].mean(), rel=0.01
    )


def test_another_kind_of_model_is_refused_by_name(forest, tmp_path):
    with pytest.raises(InputError, match=r"species-model-3\.ssmodel .*made by Train estimator"):
        estimate(forest.image, FORMATS / "species-model-3.ssmodel", tmp_path / "e.tif")


@pytest.mark.parametrize("name", INVENTORIES)
def test_the_real_inventories_meet_their_targets(name, data, run, tmp_path):
    inventory = INVENTORIES[name]
    image, stands = inventory.files(data)
    outputs = {"MODEL": tmp_path / "m.ssestimator", "REPORT": tmp_path / "r.html"}
    found = run("trainestimator", INPUT=image, TRAINING=stands, **inventory.fields, **outputs)
    assert (
        found["SHARE_RMSE"] <= inventory.most_rmse
        if inventory.most_rmse
        else found["SHARE_RMSE"] is None
    )
    if inventory.least_r2:
        assert found["R2"] >= inventory.least_r2
    assert ("cannot predict “biomass”" in page_text(outputs["REPORT"])) == (name == "Bartlett")


def test_pure_stands_say_what_they_lose_of_a_mixed_forest(data, tmp_path, feedback):
    stands = read_features(INVENTORIES["Knapp"].files(data)[1], "composition")
    select_stands(stands, tmp_path / "pure.gpkg", feedback=feedback)
    for text in (
        "Only 89 of 525 stands are pure",
        "redcedar (20% of the inventory",
        "auditcomposition",
    ):
        assert warned(feedback, text)


def test_the_chains_lead_a_mixed_inventory_to_the_audit_of_all_stands(sample, run, tmp_path):
    inputs = {
        "INPUT": sample / "scenes",
        "STANDS": sample / "inventory.gpkg",
        "COMPOSITION_FIELD": "composition",
    }
    outputs = {"OUTPUT": tmp_path / "audit.gpkg", "REPORT": tmp_path / "r.html"}
    run("speciesaudit", MIN_SHARE=1, **inputs, **outputs)
    assert "Scenes and mixed inventory to audit sites" in page_text(outputs["REPORT"])
    run("mixedaudit", SITES=tmp_path / "sites.gpx", **inputs, **outputs)
    audited = read_features(outputs["OUTPUT"]).columns
    real = read_features(sample / "stands.gpkg").columns["species"]
    is_wrong = np.array(
        [not text.startswith(own) for text, own in zip(audited["composition"], real)]
    )
    suspect = np.array(audited["suspect"], bool)
    assert suspect[is_wrong].mean() > 0.7 > 0.1 > suspect[~is_wrong].mean()
    assert len(read_features(tmp_path / "sites.gpx").geometries) == suspect.sum()
