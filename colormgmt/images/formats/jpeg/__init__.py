"""JPEG and MPO."""
