"""HDR gain maps: a base picture, a map and a few numbers, which yield a second rendition."""
