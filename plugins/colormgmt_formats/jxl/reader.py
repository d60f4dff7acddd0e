"""Describe a JPEG XL file from its boxes and headers."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import NDArray

import colormgmt as cm
from colormgmt import formats

from . import codestream, color, container, decoder, framing, metadata, repacking, tagging
from .codestream import Codestream
from .headers import ImageHeader


def read_picture(data: formats.LazyBytes) -> formats.Picture:
    """The picture as it is shown: blended, and upright."""
    boxes = container.boxes(data)
    held, box_parts = metadata.read(boxes)
    stream = codestream.parse(container.codestream(boxes))
    decoder.check_depth(stream)
    space = _space(stream.header, stream.profile)
    page = _page(stream.header, space, held)

    def decode() -> Iterator[Iterator[NDArray[Any]]]:
        yield decoder.bands(stream, page, space, formats.threads_allowed())

    # To strip a file is not to give these up, so their loss is still warned of.
    unshown = [formats.Part(name, is_needed=True) for name in _unshown(stream)]
    repack = partial(repacking.repacked, stream, container.level(boxes), space)
    return formats.Picture(
        [page],
        decode,
        accounted=container.accounted(boxes, stream.end),
        parts=[*box_parts, *unshown, *_parts_within(stream)],
        can_tag=tagging.can_tag(stream.header, boxes),
        coded=[(math.ceil(_samples_worked(stream) / 4), 4)],  # as pixels of four samples
        is_stored_turned=stream.header.orientation != 1,
        # What the frames hold beside the picture goes only if they are encoded anew.
        repack=None if unshown or stream.header.has_extensions else repack,
    )


def _page(header: ImageHeader, space: cm.Space | bytes, held: formats.Metadata) -> formats.Page:
    model = formats.GRAY if header.encoding.model == color.GRAY else formats.RGB
    return formats.Page(
        header.shown.width,
        header.shown.height,
        model,
        depth=_depth(header),
        alpha=header.alpha is not None,
        evidence=_evidence(header.encoding, space, held.exif),
        metadata=held,
        is_upright=True,
        stored_turn=header.orientation,
        premultiplied=header.alpha is not None and header.alpha.premultiplies,
        peak=header.nits if header.encoding.transfer == color.PQ else 0,
    )


def _evidence(
    encoding: color.Encoding, space: cm.Space | bytes, exif: bytes
) -> tuple[formats.Evidence, ...]:
    """The header decides, as the standard says. EXIF that contradicts its default is named."""
    model = formats.GRAY if encoding.model == color.GRAY else formats.RGB
    stated = formats.evidence_of(space, "JPEG-XL header", model=model)
    of_camera = formats.evidence_of(None, model=model, exif=exif)
    is_default = encoding == color.Encoding()
    if is_default and of_camera and of_camera[0].space(model).name == "adobe-rgb":
        # Evidence that fails gets a warning, but only if the caller has not given the space.
        return (formats.Evidence("EXIF", _overruled), *stated)
    return stated + of_camera


def _overruled(_model: object) -> cm.Space:
    raise cm.ImageError(
        "it says Adobe RGB, but the header says sRGB, as encoders do for a JPEG with no profile; "
        "if the camera is right, pass --from adobe-rgb (source=)"
    )


def _samples_worked(stream: Codestream) -> int:
    pixels = sum(framing.pixels_worked(frame, stream.header) for frame in stream.frames)
    return pixels * (3 + len(stream.header.channels))


def _depth(header: ImageHeader) -> int:
    if header.depth.exponent_bits or header.depth.bits > 16:
        return 32
    if decoder.comes_as_light(header):
        return 16  # it is converted on its way, and must not be rounded coarsely twice
    return header.depth.bits


def _space(header: ImageHeader, profile: bytes) -> cm.Space | bytes:
    encoding = header.encoding
    if decoder.comes_as_light(header):
        return _space_for_light(header, profile)
    if encoding.has_profile:
        return profile
    if encoding.model == color.GRAY:
        encoding = replace(encoding, white=color.Encoding().white)
    if encoding == color.Encoding(encoding.model):
        return color.srgb_profile(encoding.model)
    return color.to_space(encoding)


def _space_for_light(header: ImageHeader, profile: bytes) -> cm.Space | bytes:
    """The profile, if light can be brought to it and back unchanged; or else a wide space."""
    is_gray = header.encoding.model == color.GRAY
    if color.is_reversible(profile, "GRAY" if is_gray else "RGB"):
        return profile
    if header.alpha and header.alpha.premultiplies:
        raise cm.ImageError(
            "lossy, premultiplied JPEG XL is not supported with this kind of profile; decode it "
            "first, with libjxl's djxl program"
        )
    return cm.get_space("gray" if is_gray else "prophoto-rgb")


def _unshown(stream: Codestream) -> Iterator[str]:
    """The pixels that the frames hold beside the picture."""
    header = stream.header
    if len(header.channels) > (1 if header.alpha else 0):
        yield "the extra channels"
    layers = [frame for frame in stream.frames if frame.is_layer]
    width, height = layers[0].size
    if len(layers) > 1:
        yield "the layers"
    elif width > header.size.width or height > header.size.height:
        yield "the pixels outside the picture"


def _parts_within(stream: Codestream) -> Iterator[formats.Part]:
    """What else the codestream holds."""
    if stream.header.preview:
        yield formats.Part("the preview")
    if stream.header.has_extensions:
        yield formats.Part("the extensions of its header")
    if any(frame.has_name for frame in stream.frames):
        yield formats.Part("the names of its frames", is_hint=True)
