"""Tree species: features, the SVM, clustering and spatial refinement."""

import os

__path__.append(os.path.join(os.path.dirname(__path__[0]), "released", "species"))
