"""Dying and felled forest, from a series of scenes or from two images."""
