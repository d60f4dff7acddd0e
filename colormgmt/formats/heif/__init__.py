"""HEIF, and AVIF, which shares its container."""
