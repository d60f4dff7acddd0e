"""Point from a flag or keyword that a newcomer guesses to the one that does the job."""

from collections.abc import Collection
from typing import NamedTuple


class _Purpose(NamedTuple):
    """Something that a caller wants to say, for which commands and calls have different names."""

    meaning: str
    names: str  # ours, of which the first that the command or call takes is offered
    guesses: str
    as_flag: str = ""  # an example of its value, on the command line
    as_keyword: str = ""  # and in Python


_A_SPACE = "space colorspace color_space colourspace colour_space profile icc icc_profile"
_A_DESTINATION = (
    "to destination dest dst target to_space to_profile target_space target_profile "
    "output_space output_profile out_profile dst_profile destination_profile"
)
_A_SOURCE = (
    "from source src from_space from_profile source_space source_profile src_profile "
    "input_space input_profile in_profile assign"
)
_PURPOSES = (
    _Purpose("the color space to convert to", "to destination", f"{_A_SPACE} {_A_DESTINATION}"),
    _Purpose("the color space that the input is in", "from source", f"{_A_SPACE} {_A_SOURCE}"),
    _Purpose(
        "the color space that the pixels are already in",
        "space",
        f"{_A_SPACE} {_A_DESTINATION} {_A_SOURCE} assume embed",
    ),
    _Purpose("the gamut to check against", "against", f"{_A_SPACE} {_A_DESTINATION}"),
    _Purpose("the input", "path paths inputs values image", "input in file filename"),
    _Purpose("the output", "output heat_map", "output out outfile outdir output_dir out_dir"),
    _Purpose("replacing an output that exists", "overwrite", "f force replace"),
    _Purpose("the rendering intent", "intent", "rendering_intent render_intent"),
    _Purpose("black point compensation", "bpc", "black_point black_point_compensation"),
    _Purpose("the bit depth", "depth dtype", "bits bit_depth bitdepth depth dtype"),
    _Purpose("the quality of lossy output", "quality", "q compression"),
    _Purpose("the size to shrink to", "resize", "size scale thumbnail"),
    _Purpose("the width to shrink to", "resize", "width max_width", "1600x", "(1600, None)"),
    _Purpose("the height to shrink to", "resize", "height max_height", "x1600", "(None, 1600)"),
    _Purpose(
        "removing the GPS position",
        "strip",
        "gps no_gps nogps strip_gps remove_gps no_location strip_location remove_location",
        "location",
        '"location"',
    ),
    _Purpose(
        "removing metadata",
        "strip",
        "no_exif strip_exif remove_exif no_metadata strip_metadata remove_metadata",
        "all",
        '"all"',
    ),
    _Purpose("how many cores to use", "jobs threads", "jobs threads workers n_jobs cores"),
)


def hint(guess: str, accepted: Collection[str]) -> str | None:
    """Which of the accepted flags or keywords do what `guess` seems to ask for, if any."""
    spelled = {_plain(name): name for name in accepted}
    offers = []
    for purpose in _PURPOSES:
        names = [spelled[name] for name in purpose.names.split() if name in spelled]
        if names and _plain(guess) in purpose.guesses.split():
            value = f" {purpose.as_flag}" if names[0].startswith("-") else purpose.as_keyword
            offers.append(f"{names[0]}{value.rstrip()} for {purpose.meaning}")
    return f"Use {', or '.join(offers)}." if offers else None


def _plain(name: str) -> str:
    """One spelling for --output-profile and output_profile=."""
    return name.strip("-=_").replace("-", "_").lower()
