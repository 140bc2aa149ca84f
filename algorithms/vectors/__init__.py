"""Reading, burning and writing features."""
