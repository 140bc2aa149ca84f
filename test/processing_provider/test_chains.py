from itertools import combinations

import pytest
from build_chains import build_model
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QRectF
from support import band_names, categories, page_text, read, write_raster, write_vector

from silvascope.algorithms.vectors import writing as vectors
from silvascope.algorithms.vectors.features import read_features
from silvascope.processing_provider.provider import CHAINS


def links(model):
    return {
        (name, key): [source.toVariant() for source in sources]
        for name, child in model.childAlgorithms().items()
        for key, sources in child.parameterSources().items()
    }


@pytest.mark.parametrize("chain", CHAINS)
def test_the_file_is_current_valid_and_tidy(provider, chain):
    model = chain().open_model()
    assert links(model) == links(build_model(chain())), "make chains"
    assert model.validate() == (True, [])
    children = list(model.childAlgorithms().values())
    outputs = [output for child in children for output in child.modelOutputs().values()]
    boxes = [
        QRectF(part.position(), part.size())
        for part in (*model.parameterComponents().values(), *children, *outputs)
    ]
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))


def test_the_modeler_offers_a_library_and_a_model_to_the_next_step(provider):
    model = provider.algorithm("learnedindices").open_model()
    for step, earlier in (("learnindices", "extractspectra"), ("applyindices", "learnindices")):
        offered = model.availableSourcesForChild(step, [], ["outputFile"])
        assert earlier in {source.outputChildId() for source in offered}


def test_scenes_become_a_map(installed, sample, tmp_path):
    result = installed.run(
        "speciesmap",
        INPUT=sample / "scenes",
        STANDS=sample / "inventory.gpkg",
        COMPOSITION_FIELD="composition",
        OUTPUT=tmp_path / "map.tif",
    )
    assert set(result) == {"OUTPUT", "OVERALL_ACCURACY"}
    assert result["OVERALL_ACCURACY"] > 0.7
    assert "pine" in categories(tmp_path / "map.tif")
    assert (tmp_path / "map.qml").exists()


def test_scenes_become_audit_sites(installed, sample, tmp_path):
    installed.run(
        "speciesaudit",
        INPUT=sample / "scenes",
        STANDS=sample / "inventory.gpkg",
        COMPOSITION_FIELD="composition",
        SHRINK=10,
        OUTPUT=tmp_path / "audit.gpkg",
        SITES=tmp_path / "sites.gpx",
        REPORT=tmp_path / "audit.html",
    )
    assert set(read_features(tmp_path / "audit.gpkg", "suspect").classes) == {"0", "1"}
    assert "<wpt" in (tmp_path / "sites.gpx").read_text("utf-8")
    assert "not a held-out map" not in page_text(tmp_path / "audit.html")


def test_samples_with_a_field_called_name_become_index_images(installed, stands, tmp_path):
    samples = write_vector(tmp_path / "samples.gpkg", stands.records, field="name")
    result = installed.run(
        "learnedindices",
        INPUT=stands.image,
        SAMPLES=samples,
        CLASS_FIELD="name",
        OUTPUT=tmp_path / "i.tif",
        CLASSES=tmp_path / "c.tif",
    )
    assert band_names(tmp_path / "i.tif") == ["birch", "oak", "pine"]
    assert result["OVERALL_ACCURACY"] > 0.6
    assert read(tmp_path / "c.tif").all()


def test_an_orthophoto_becomes_a_damage_summary(installed, sample, tmp_path):
    installed.run(
        "damagesummary",
        INPUT=sample / "orthophoto.tif",
        STANDS=sample / "plots.gpkg",
        OUTPUT=tmp_path / "damage.gpkg",
    )
    summary = QgsVectorLayer(str(tmp_path / "damage.gpkg"))
    assert [stand["trees"] > 0 for stand in summary.getFeatures()] == [True] * 4


def test_a_chain_loads_its_layers_named_and_styled(run, stands):
    outputs = dict.fromkeys(("OUTPUT", "CLASSES"), "TEMPORARY_OUTPUT")
    run(
        "learnedindices",
        True,
        INPUT=stands.image,
        SAMPLES=stands.vector,
        CLASS_FIELD="kind",
        **outputs,
    )
    kinds = {
        layer.name(): layer.renderer().type()
        for layer in QgsProject.instance().mapLayers().values()
    }
    assert kinds == {"image — Index images": "singlebandpseudocolor", "image — Classes": "paletted"}


def test_a_chain_passes_on_the_cause_of_a_failure(installed, sample, tmp_path):
    with pytest.raises(RuntimeError, match='no field "formula"'):
        installed.run(
            "speciesmap",
            INPUT=sample / "scenes",
            STANDS=sample / "inventory.gpkg",
            COMPOSITION_FIELD="formula",
            OUTPUT=tmp_path / "map.tif",
        )
    assert not list(tmp_path.iterdir())


def test_a_later_step_does_not_overwrite_the_inventory(run, sample):
    inputs = {"INPUT": sample / "scenes", "COMPOSITION_FIELD": "composition"}
    with pytest.raises(QgsProcessingException, match="is also an input"):
        run(
            "speciesaudit",
            STANDS=sample / "inventory.gpkg",
            OUTPUT=sample / "inventory.gpkg",
            **inputs,
        )


def test_a_chain_takes_species_shares_and_names(run, stands, tmp_path):
    scene = write_raster(tmp_path / "scenes/2023-06-01.tif", stands.values, stands.bands)
    numbers = range(len(stands.records))
    columns = {
        "tree": stands.features.classes,
        "part": [5 if number < 3 else 9 for number in numbers],
        "label": [f"no. {number}" for number in numbers],
    }
    inventory = str(tmp_path / "inventory.gpkg")
    vectors.write_vector(inventory, stands.features.geometries, columns, stands.features.crs)
    run(
        "speciesaudit",
        INPUT=scene.parent,
        STANDS=inventory,
        COMPOSITION_FIELD="tree",
        SHARE_FIELD=["part"],
        NAME_FIELD="label",
        OUTPUT=tmp_path / "audit.gpkg",
    )
    assert read_features(tmp_path / "audit.gpkg").ids == tuple(range(4, 37))


@pytest.mark.parametrize(
    ("chain", "output"),
    [("damagesummary", "OUTPUT"), ("speciesaudit", "MAP"), ("learnedindices", "CLASSES")],
)
def test_main_results_are_made_by_default(provider, chain, output):
    assert provider.algorithm(chain).parameterDefinition(output).createByDefault()
