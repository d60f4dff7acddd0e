"""Source to PCS to destination: options, the rules for arrays, gamuts and tables."""


def _unpickle(data: bytes) -> object:
    """Pickles of version 1 name this function."""
    from .core import restore

    return restore(data, 1)
