"""Measurement files, as text."""

import numpy as np


def rows(*blocks):
    """The rows of lists of names and arrays of numbers, side by side."""
    blocks = [np.reshape(block, (len(block), -1)).tolist() for block in blocks]
    return [[str(cell) for part in parts for cell in part] for parts in zip(*blocks, strict=True)]


def cgats(head, fields, *blocks):
    body = "\n".join(" ".join(row) for row in rows(*blocks))
    return (
        f"{head}\nNUMBER_OF_FIELDS {len(fields.split())}\nBEGIN_DATA_FORMAT\n{fields}\n"
        f"END_DATA_FORMAT\nNUMBER_OF_SETS {len(blocks[0])}\nBEGIN_DATA\n{body}\nEND_DATA\n"
    ).encode()


def csv(header, *blocks):
    return "\n".join([header, *(",".join(row) for row in rows(*blocks))]).encode()
