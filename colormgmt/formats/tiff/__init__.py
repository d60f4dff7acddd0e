"""TIFF and BigTIFF, with their dialects."""
