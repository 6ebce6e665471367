"""Facts about the world: stations, sources, Earth orientation, and the files that hold them."""
