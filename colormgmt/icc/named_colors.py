"""The palette of a named-color profile."""

from ..colorimetry.numeric import Floats
from ..errors import ColorError, printable
from ..pipeline.stages import evaluate
from ..system import text
from . import tags
from .container import Container
from .encodings import LAB_TO_PCS, table_units


def named_colors(profile: Container) -> list[tuple[str, str, Floats]]:
    """Each color's full name, its name without the common prefix and suffix, and its XYZ."""

    def decode(cursor: tags.Cursor) -> list[tuple[str, str, Floats]]:
        cursor.type("ncl2")
        _, count, channels = (cursor.integer(4) for _ in range(3))
        if channels > 15 or profile.pcs not in ("Lab", "XYZ"):
            raise ColorError(f"it has {channels} device channels, and a PCS of {profile.pcs}")
        prefix, suffix, size = _name(cursor.take(32)), _name(cursor.take(32)), 38 + 2 * channels
        rows = cursor.take(count * size)
        starts = range(0, len(rows), size)
        codes = tags.Cursor(b"".join(rows[at + 32 : at + 38] for at in starts))
        stages = table_units(profile.pcs, "mft2", encode=False) + LAB_TO_PCS * (
            profile.pcs == "Lab"
        )
        colors = evaluate(stages, codes.fractions(3 * count, 2).reshape(-1, 3))
        roots = (_name(rows[at : at + 32]) for at in starts)
        return [
            (printable(prefix + root + suffix), printable(root), xyz)
            for root, xyz in zip(roots, colors, strict=True)
        ]

    return tags.read(profile, "ncl2", decode)


def _name(field: bytes) -> str:
    return text.decode(field.partition(b"\0")[0])
