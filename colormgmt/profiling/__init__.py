"""Profiles from measurements: reading patches, and fitting a model to them."""
