"""What a rendering intent does to white and black on the way through the PCS."""

from ..icc.black_point import NO_LIGHT, compensation
from ..pipeline.stages import Stages, scale
from ..spaces.base import Space
from .options import Options

PICTORIAL = ("perceptual", "saturation")


def compensates(destination: Space, options: Options) -> bool:
    """Whether the source's black is taken to the destination's."""
    profile = destination.root_space.origin_profile  # declared spaces follow version 4's rules
    unasked = options.intent in PICTORIAL and (not profile or profile.version[0] >= 4)
    return unasked or (options.bpc and options.intent != "absolute")


def intent_stages(source: Space, destination: Space, options: Options) -> tuple[Stages, Stages]:
    """Match the media whites, or the black points: the stages before and after any edits."""
    if options.intent == "absolute":
        return (scale(source.media_white() / destination.media_white()),), ()
    if not compensates(destination, options):
        return (), ()
    # Black is zero in between, so that exposure and tone maps leave it black.
    darkest = source.black_point(options.intent, as_destination=False)
    reachable = destination.black_point(options.intent, as_destination=True)
    return (compensation(darkest, NO_LIGHT),), (compensation(NO_LIGHT, reachable),)
