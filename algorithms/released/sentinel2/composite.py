from ..composite.building import build_composite
