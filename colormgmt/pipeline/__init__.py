"""Stages, the optimizer, and the two ways to run them: NumPy and the C kernel."""
