from ..composite.settings import CompositeSettings
from ..raster.extent import Extent
