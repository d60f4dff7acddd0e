"""Whites, adaptation, transfer curves, color difference and spectra."""
