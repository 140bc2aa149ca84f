"""Folds that keep related samples together, and how much held-out labels can tell."""
