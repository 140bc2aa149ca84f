"""Dying and felled forest."""
