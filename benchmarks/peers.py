"""Each engine's way to convert an array. Every call allocates its output, and uses one thread."""

import io
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

import imagecodecs
import numpy as np
import PyOpenColorIO
import pyvips
import skia
from PIL import Image, ImageCms

import colormgmt as cm
from colormgmt.pipeline import runner
from colormgmt.pipeline.tabulate import tabulate
from colormgmt.transform.core import stages_of
from common import Array

with warnings.catch_warnings(action="ignore"):
    import colour


class Work(NamedTuple):
    """A conversion, between profiles or between named spaces."""

    source: bytes | str
    destination: bytes | str
    pixels: Array

    @property
    def has_inks(self) -> bool:
        return any(len(cm.get_space(space).channels) == 4 for space in self[:2])


# A call to time, and how to make an array of its result; None if it cannot do the work.
Engine: TypeAlias = tuple[Callable[[], object], Callable[..., Array]] | None

_FOLDER = tempfile.TemporaryDirectory()


def colormgmt_kernel(work: Work) -> Engine:
    transform = cm.Transform(work.source, work.destination, threads=1)
    return lambda: transform(work.pixels), np.asarray


def colormgmt_numpy(work: Work) -> Engine:
    """What COLORMGMT_BACKEND=numpy runs, here in the same process as the others."""
    transform, dtype = cm.Transform(work.source, work.destination), work.pixels.dtype
    counts = len(transform.source.channels), len(transform.destination.channels)
    job = runner.Job(*counts, tabulate(stages_of(transform), dtype, dtype), program=None)
    shape = (*work.pixels.shape[:2], work.pixels.shape[2] + counts[1] - counts[0])

    def call() -> Array:
        runner.run(job, work.pixels, out := np.empty(shape, dtype), threads=1)
        return out

    return call, np.asarray


def little_cms(work: Work) -> Engine:
    if isinstance(work.source, str) or isinstance(work.destination, str):
        return None
    given, wanted = (profile[16:20].decode().strip().lower() for profile in work[:2])
    if not work.has_inks and work.pixels.shape[2] == 4:
        given = wanted = "rgba"
    options = {"colorspace": given, "outcolorspace": wanted, "intent": 1}
    return lambda: imagecodecs.cms_transform(work.pixels, *work[:2], **options), np.asarray


def image_cms(work: Work) -> Engine:
    if work.pixels.dtype != np.uint8:
        return None
    modes = [profile[16:20].decode().strip() for profile in work[:2]]
    if not work.has_inks and work.pixels.shape[2] == 4:
        modes = ["RGBA"] * 2
    image = Image.frombytes(modes[0], work.pixels.shape[1::-1], work.pixels.tobytes())
    transform = ImageCms.buildTransform(*map(io.BytesIO, work[:2]), *modes, renderingIntent=1)
    return lambda: transform.apply(image), np.asarray


def skia_python(work: Work) -> Engine:
    if work.has_inks or isinstance(work.source, str):
        return None
    kinds = {"B": skia.kRGBA_8888_ColorType, "H": skia.kR16G16B16A16_unorm_ColorType}
    kind = kinds.get(work.pixels.dtype.char, skia.kRGBA_F32_ColorType)
    height, width, channels = work.pixels.shape
    padded = np.pad(work.pixels, ((0, 0), (0, 0), (0, 4 - channels)))  # Skia has no 3-channel type
    p3 = skia.ColorSpace.MakeRGB(skia.cms.NamedTransferFn.kSRGB, skia.cms.NamedGamut.kDisplayP3)
    given, wanted = (
        skia.ImageInfo.Make(width, height, kind, skia.kUnpremul_AlphaType, space)
        for space in (p3, skia.ColorSpace.MakeSRGB())
    )
    pixmap = skia.Pixmap(given, padded, padded.strides[0])

    def call() -> Array:
        pixmap.readPixels(wanted, out := np.empty_like(padded), padded.strides[0])
        return out

    return call, lambda out: out[..., :channels]


def libvips(work: Work) -> Engine:
    if work.pixels.dtype.kind != "u":
        return None
    paths = [Path(_FOLDER.name, f"{hash(profile)}.icc") for profile in work[:2]]
    for path, profile in zip(paths, work[:2], strict=True):
        path.write_bytes(profile)
    depth = 8 * work.pixels.itemsize
    kind = "cmyk" if work.source[16:20] == b"CMYK" else "srgb" if depth == 8 else "rgb16"
    image = pyvips.Image.new_from_array(work.pixels, interpretation=kind)
    options = {"input_profile": str(paths[0]), "intent": "relative", "depth": depth}
    pyvips.cache_set_max(0)
    return lambda: image.icc_transform(str(paths[1]), **options).numpy(), np.asarray


def opencolorio(work: Work) -> Engine:
    if work.has_inks or isinstance(work.source, str):
        return None
    ocio = PyOpenColorIO
    depth = {"B": ocio.BIT_DEPTH_UINT8, "H": ocio.BIT_DEPTH_UINT16}.get(
        work.pixels.dtype.char, ocio.BIT_DEPTH_F32
    )
    config = ocio.Config.CreateFromBuiltinConfig("cg-config-latest")
    processor = config.getProcessor("sRGB Encoded P3-D65", "sRGB Encoded Rec.709 (sRGB)")
    cpu = processor.getOptimizedCPUProcessor(depth, depth, ocio.OPTIMIZATION_DEFAULT)
    height, width, channels = work.pixels.shape

    def described(array: Array) -> object:
        return ocio.PackedImageDesc(array, width, height, channels, depth, *array.strides[::-1])

    def call() -> Array:
        cpu.apply(described(work.pixels), described(out := np.empty_like(work.pixels)))
        return out

    return call, np.asarray


def colour_science(work: Work) -> Engine:
    if work.pixels.dtype.kind != "f":
        return None
    if work.destination == "lab-d65":
        return lambda: colour.XYZ_to_Lab(colour.sRGB_to_XYZ(work.pixels)), np.asarray
    if work.destination == "oklab":
        return lambda: colour.XYZ_to_Oklab(colour.sRGB_to_XYZ(work.pixels)), np.asarray
    curves = {"apply_cctf_decoding": True, "apply_cctf_encoding": True}
    return lambda: colour.RGB_to_RGB(work.pixels, "Display P3", "sRGB", **curves), np.asarray


ENGINES: dict[str, Callable[[Work], Engine]] = {
    "colormgmt": colormgmt_kernel,
    "colormgmt, NumPy": colormgmt_numpy,
    "Little CMS": little_cms,
    "Pillow ImageCms": image_cms,
    "Skia": skia_python,
    "pyvips": libvips,
    "OpenColorIO": opencolorio,
    "colour-science": colour_science,
}
