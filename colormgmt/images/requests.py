"""What is asked of a file, checked before any is read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..host.lookup import SpaceLike, get_space
from ..spaces.base import Space
from ..transform.options import Options, check_options, choice

GAIN_MAP_MODES = ("auto", "apply", "drop", "make")


class Request(NamedTuple):
    """A conversion of an image."""

    destination: Space
    source: Space | None = None
    assume: Space | None = None
    depth: int | None = None
    quality: int | None = None
    options: Options = Options(intent="perceptual")  # which viewers use
    threads: int | None = None
    gain_map: str = "auto"


def make_request(
    destination: SpaceLike,
    source: SpaceLike | None,
    assume: SpaceLike | None,
    depth: int | None,
    quality: int | None,
    options: Mapping[str, Any],
    gain_map: str = "auto",
) -> Request:
    """A request with every name resolved."""
    checked, target = check_options({"intent": "perceptual", **options}), get_space(destination)
    if not target.origin_profile:
        target.from_pcs()  # a source-only space explains itself better than a missing profile
    given, assumed = (None if space is None else get_space(space) for space in (source, assume))
    plain = checked._replace(threads=None)  # the whole file's work shares them
    mode = gain_map_mode(gain_map)
    return Request(target, given, assumed, depth, quality, plain, checked.threads, mode)


def gain_map_mode(given: object) -> str:
    """One of GAIN_MAP_MODES."""
    return choice("gain map mode", given, GAIN_MAP_MODES)
