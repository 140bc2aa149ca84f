"""Measured traits, such as chlorophyll or water, from spectra."""
