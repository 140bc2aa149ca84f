"""From Sentinel-2 scenes to a seasonal composite."""
