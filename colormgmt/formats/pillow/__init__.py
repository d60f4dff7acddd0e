"""Pillow images: as pages and pixels, and what Pillow does not tell of them."""
