"""Showing how an image is read, and saving the user's corrections to that."""
