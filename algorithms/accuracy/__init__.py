"""Confusion matrices, sample designs and area estimates."""
