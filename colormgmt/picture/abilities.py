"""What a format can hold when it is written."""

from enum import StrEnum


class Ability(StrEnum):
    """A member of a format's `holds`. Each is equal to its plain string."""

    ALPHA = "alpha"
    PREMULTIPLIED = "premultiplied"  # color that is multiplied by its alpha
    SCENE_LIGHT = "scene light"  # it holds only linear floats, in the destination's primaries
    UPRIGHT = "upright"  # it wants the pixels turned as they are shown
    EXIF = "EXIF"
    XMP = "XMP"
    IPTC = "IPTC"  # with Photoshop's other resources
    COMMENTS = "comments"
    LIGHT_LEVELS = "light levels"  # of HDR content and its mastering display
    GAIN_MAP = "gain map"
    PROFILE = "profile"  # it embeds an ICC profile, and so is given one
    UNLABELED = "unlabeled"  # it may go without a profile, for a log space that none can state
    FRAMES = "frames"  # an animation, whose frames are alike and have durations
    POSTER = "poster"  # beside the frames, a still picture for viewers that do not animate
    PAGES = "pages"  # each with its own size, depth and metadata
    QUALITY = "quality"  # it compresses with loss if a quality is asked for
    BANDS = "bands"  # it takes pixels a few rows at a time, so no page need be held whole
