"""Source to PCS to destination: options, the rules for arrays, gamuts and tables."""

from .core import _unpickle as _unpickle  # stored pickles look for it here
