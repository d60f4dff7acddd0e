"""JPEG 2000, as input only."""
