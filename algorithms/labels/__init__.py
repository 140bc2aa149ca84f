"""The class legend, and labelled geometries as labelled pixels."""

import os

__path__.append(os.path.join(os.path.dirname(__path__[0]), "released", "labels"))
