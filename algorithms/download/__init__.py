"""Finding scenes in a STAC catalogue, and fetching an area of them."""
