"""A new OpenEXR file of the same chunks, with only the attributes that stripping leaves."""

from collections.abc import Iterator

from colormgmt import formats

from . import assembly, geometry, labeling, privacy
from .assembly import Chunks, Finished
from .storage import Layout


def repacked(layout: Layout, with_color: set[int], output: formats.Output) -> Iterator[bytes]:
    """The file's pieces. `with_color` has the numbers of the parts that the label is for."""
    parts = []
    for number, part in enumerate(layout.headers.parts):
        attributes = part.attributes
        if with_color:
            relabeled = labeling.of_color if number in with_color else labeling.of_copied
            attributes = relabeled(part, output.label)
        parts.append(Finished(privacy.kept(attributes, output.strip), chunks_of(layout, number)))
    return assembly.pieces(layout.headers.flags, parts)


def chunks_of(layout: Layout, number: int) -> Chunks:
    """A part's chunks as they are stored."""
    return {
        chunk.place: layout.after_place(chunk)
        for level in geometry.levels(layout.headers.parts[number])
        for chunk in layout.chunks(number, level)
    }
