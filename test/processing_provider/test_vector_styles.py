from qgis.core import QgsRenderContext, QgsVectorLayer
from support import UTM, box, features

from silvascope.algorithms.vectors.writing import write_vector
from silvascope.processing_provider import vector_styles


def test_a_stand_with_no_value_does_not_take_over_the_colour_of_0(tmp_path):
    path, stands = str(tmp_path / "a.gpkg"), features([(box(0, n, 1, 1), "") for n in range(3)])
    write_vector(path, stands.geometries, {"suspect": [0, None, 1]}, UTM)
    layer, context = QgsVectorLayer(path), QgsRenderContext()
    vector_styles.suspects()(layer)
    renderer = layer.renderer()
    renderer.startRender(context, layer.fields())
    drawn = [
        renderer.symbolForFeature(each, context).color().name() for each in layer.getFeatures()
    ]
    renderer.stopRender(context)
    assert drawn == [vector_styles.CALM, "#808080", vector_styles.ALARM]
