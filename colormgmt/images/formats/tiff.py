"""TIFF and BigTIFF, with any number of pages."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import ImageError
from ...pipeline.codes import Array
from .. import clues
from ..metadata import exif, ifd, photoshop, xmp
from ..metadata.ifd import Directory, Field, Tiff, Tree
from ..picture import Frame, Label, Metadata, Page, Picture, Settings
from . import tiff_pixels
from .tiff_pixels import Layout

_XMP, _IPTC, _PHOTOSHOP, _SUB_IMAGES, _LAYERS, _DNG = 700, 33723, 34377, 330, 37724, 50706
_SUBFILE_TYPE, _DESCRIPTION, _STRIPS, _STRIP_SIZES = 254, 270, 273, 279
_RESOLUTION = (exif.X_RESOLUTION, exif.Y_RESOLUTION, exif.RESOLUTION_UNIT)
# Tags about how the old pixels were stored.
_STORAGE = {
    *(255, 256, 257, 258, 259, 262, 263, 264, 265, 266, 273, 277, 278, 279, 280, 281, 284),
    *(288, 289, 290, 291, 292, 293, 317, 320, 321, 322, 323, 324, 325, 326, 327, 328),
    *(332, 333, 334, 336, 338, 339, 340, 341, 347, *range(512, 522), 529, 530, 531, 532),
    *(32995, 32996, 32997, 32998, _SUB_IMAGES, _LAYERS, *exif.COLOR_TAGS),
}
_UNREMARKABLE = (_SUBFILE_TYPE, 286, 287, 297, *_RESOLUTION)  # page position and number
_ONLY_FOR_JPEG = (0x9101, 0x9102, *exif.PIXEL_SIZE, ifd.INTEROP_IFD)


def read(data: bytes) -> Picture:
    tiff = Tiff(data)
    directories = list(tiff.directories())
    if not directories:
        raise ImageError("the TIFF is truncated or corrupt: it has no pages")
    _refuse_raw(tiff, directories[0])
    layouts = {
        index: tiff_pixels.read_layout(tiff, directories[index])
        for index in _main_first(tiff, directories)
    }
    pages: list[Page] = []
    for index, layout in layouts.items():
        page = _page(tiff, directories[index], layout)
        is_smaller = pages and page.width * page.height < pages[0].width * pages[0].height
        if is_smaller and _is_preview(tiff, directories[index]):
            page = replace(_completed(page, pages[-1]), is_preview=True)
            if index == 0:  # the file's first page, which is where many writers put its tags
                pages[0] = _completed(pages[0], page)
        pages.append(page)

    def decode() -> Iterator[Array]:
        for index, layout in layouts.items():
            yield tiff_pixels.decode(tiff, directories[index], layout)

    return Picture(
        "TIFF",
        pages,
        decode,
        is_lossy=any(layout.is_lossy for layout in layouts.values()),
        coding=list(layouts.values()),
        extras=_extras(directories, list(layouts.values())),
        may_lack_pixels=any(
            tiff_pixels.may_lack_pixels(tiff, directories[i], layout)
            for i, layout in layouts.items()
        ),
    )


def encode(frames: list[Frame], label: Label, settings: Settings) -> bytes:
    camera = exif.opened(frames[0].page.metadata.exif)
    order = camera[0].order if camera else "little"  # a maker note cannot change its order
    trees = [_metadata_tags(frame.page.metadata, order) for frame in frames]
    big = sum(frame.pixels.nbytes for frame in frames) > 2 << 30  # LZW can grow noise by half
    tiff = Tiff.blank(order, trees[0], big=big)
    link = tiff.first_link
    for index, (frame, tree) in enumerate(zip(frames, trees, strict=True)):
        like = settings.coding[index] if settings.coding else None
        own = Tiff(tiff_pixels.encode(frame, like, order))
        page = own.directory(own.first_link)
        starts = [tiff.append(memoryview(own.data)[at : at + n]) for at, n in _pieces(own, page)]
        tags = own.tree(page) | tree | {_STRIPS: Field.of(ifd.LONG8 if big else ifd.LONG, *starts)}
        sizes = [size for _, size in _pieces(own, page)]
        tags[_STRIP_SIZES] = Field.of(ifd.LONG, *sizes)
        for tag, number in tiff_pixels.color_tags(frame).items():
            tags[tag] = {} if number is None else Field.of(ifd.SHORT, number)
        link = tiff.add_directory(link, tags)
    return _relabel(tiff, label)


def retag(data: bytes, label: Label) -> bytes:
    return _relabel(Tiff(data), label)


def _relabel(tiff: Tiff, label: Label) -> bytes:
    # Last page first: a directory that moves takes the link to its successor with it.
    for directory in reversed(list(tiff.directories())):
        if _is_mask(tiff, directory):
            continue
        wanted = {
            exif.ICC_PROFILE: (ifd.UNDEFINED, label.icc),
            _XMP: (ifd.BYTE, xmp.relabel(tiff.content(directory, _XMP), label)),
            _PHOTOSHOP: (ifd.BYTE, photoshop.without_color(tiff.content(directory, _PHOTOSHOP))),
        }
        changes = {
            tag: Field(kind, content) if content else None
            for tag, (kind, content) in wanted.items()
            if tag == exif.ICC_PROFILE or content != tiff.content(directory, tag)
        }
        exif.relabel_directory(tiff, directory, label, changes)
    return bytes(tiff.data)


def _page(tiff: Tiff, directory: Directory, layout: Layout) -> Page:
    metadata = _metadata(tiff, directory)
    found = clues.from_icc(tiff.content(directory, exif.ICC_PROFILE))
    if not found and exif.ICC_PROFILE in directory.entries:
        found = clues.unreadable(clues.ICC, "it lies past the end of the file")
    found += clues.from_exif(metadata.exif, layout.model)
    if layout.model == "Lab":
        found += clues.named("TIFF Lab photometric", "lab")
    alpha = layout.alpha is not None
    return Page(
        layout.width,
        layout.height,
        layout.model,
        layout.depth,
        alpha,
        found,
        metadata,
        premultiplied=layout.premultiplied,
    )


def _completed(page: Page, twin: Page) -> Page:
    """The page, with whatever only another size of the same picture states."""
    stated = {name: getattr(page.metadata, name) for name in ("exif", "xmp", "iptc", "photoshop")}
    shared = {name: getattr(twin.metadata, name) for name, value in stated.items() if not value}
    found = page.clues or twin.clues * (twin.model == page.model)
    return replace(page, clues=found, metadata=replace(page.metadata, **shared))


def _metadata(tiff: Tiff, directory: Directory) -> Metadata:
    tree = tiff.tree(directory)
    if tiff.content(directory, _DESCRIPTION).startswith(b'{"shape"'):
        del tree[_DESCRIPTION]  # tifffile's note of an array's shape, which is about to change
    iptc, resources = photoshop.split(tiff.content(directory, _PHOTOSHOP))
    skipped = _STORAGE | exif.DESCRIPTIVE | {_XMP, _IPTC, _PHOTOSHOP}
    native = tuple((tag, value) for tag, value in tree.items() if tag not in skipped)
    return Metadata(
        exif=exif.from_tree({tag: tree[tag] for tag in exif.DESCRIPTIVE & set(tree)}, tiff.order),
        xmp=tiff.content(directory, _XMP).rstrip(b"\0"),
        iptc=tiff.content(directory, _IPTC) or iptc,
        photoshop=resources,
        dpi=exif.resolution(tiff, directory),
        native=native,
        native_names=tuple(f"TIFF tag {tag}" for tag, _ in native if tag not in _UNREMARKABLE),
    )


def _metadata_tags(metadata: Metadata, order: ifd.Order) -> Tree:
    found = exif.opened(metadata.exif)
    camera = found[0].tree(found[1]) if found else {}
    tree = {tag: value for tag, value in camera.items() if tag not in _STORAGE | {_SUBFILE_TYPE}}
    if details := ifd.subtree(tree, ifd.EXIF_IFD):
        kept = {tag: value for tag, value in details.items() if tag not in _ONLY_FOR_JPEG}
        tree[ifd.EXIF_IFD] = {**exif.REQUIRED, **kept}
    if metadata.dpi:
        tree |= exif.resolution_tags(metadata.dpi)
    blobs = {_XMP: metadata.xmp, _PHOTOSHOP: metadata.photoshop}
    tree |= {tag: Field(ifd.BYTE, blob) for tag, blob in blobs.items() if blob}
    if metadata.iptc:  # bytes, which custom types as longs
        padded = metadata.iptc + bytes(-len(metadata.iptc) % 4)
        longs = np.frombuffer(padded, "<u4" if order == "little" else ">u4")
        tree[_IPTC] = Field.of(ifd.LONG, *longs.tolist())
    return tree | dict(metadata.native)


def _pieces(tiff: Tiff, directory: Directory) -> list[tuple[int, int]]:
    """The offset and size of each strip or tile."""
    for tags in ((324, 325), (_STRIPS, _STRIP_SIZES)):
        starts, sizes = (tiff.field(directory, tag) for tag in tags)
        if starts:
            return list(zip(starts.numbers, sizes.numbers if sizes else [0], strict=False))
    return []


def _is_mask(tiff: Tiff, directory: Directory) -> bool:
    return tiff.number(directory, 262) == 4


def _is_preview(tiff: Tiff, directory: Directory) -> bool:
    return bool((tiff.number(directory, _SUBFILE_TYPE) or 0) & 1)


def _main_first(tiff: Tiff, directories: list[Directory]) -> list[int]:
    """The pages that are pictures, with the first full one ahead of any previews."""
    indices = [i for i, directory in enumerate(directories) if not _is_mask(tiff, directory)]
    main = [i for i in indices if not _is_preview(tiff, directories[i])][:1]
    return list(dict.fromkeys(main + indices))


def _refuse_raw(tiff: Tiff, first: Directory) -> None:
    if _DNG in first.entries or tiff.data[8:11] == b"CR\2":
        raise ImageError("this is a camera raw file; develop it into an image first")
    if _SUB_IMAGES in first.entries and _is_preview(tiff, first):
        raise ImageError(
            "its first page is only a preview of a sub-image, as in a camera raw file; "
            "develop it, or save it as a plain TIFF first"
        )


def _extras(directories: list[Directory], layouts: list[Layout]) -> list[str]:
    tags = {tag for directory in directories for tag in directory.entries}
    present = {
        "the TIFF's sub-images": _SUB_IMAGES in tags,
        "the Photoshop layers": _LAYERS in tags,
        "the TIFF's mask pages": len(layouts) < len(directories),
        "the extra channels": any(
            page.samples > page.colors + (page.alpha is not None) for page in layouts
        ),
        "the depth beyond float32": any(page.bits > 24 + 8 * page.is_float for page in layouts),
    }
    return [name for name, is_there in present.items() if is_there]
