"""Staged outputs, the model container, size limits and GDAL's errors."""
