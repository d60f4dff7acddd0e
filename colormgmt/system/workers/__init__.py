"""Processes that run calls for this one, so that a hang, a crash or an excess costs one call."""
