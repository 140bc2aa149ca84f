from ..composite.reporting import Composite
