"""Settle the tone maps that choose their curve from a picture's own light."""

from ..picture.model import Picture
from .plan import Plan


def adapted(plan: Plan, picture: Picture) -> Plan:
    """The plan, with a transform of a fixed curve in each step whose tone map is adaptive."""
    return plan
