"""Models that depend on the price, so that each of a mesh of peaks has a window of its own."""
