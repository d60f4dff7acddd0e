"""Device links and .cube tables, which replace the way through the PCS, and abstract profiles."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..colorimetry.difference import Differences, delta_e, summarize
from ..errors import ColorError, ProfileError, warn
from ..icc import container, conversion, table_writer
from ..icc.encodings import LAB_TO_PCS, PCS_TO_LAB
from ..icc.profile import Profile
from ..icc.table_writer import Side
from ..pipeline import runner
from ..pipeline.stages import Clip, Stages
from ..spaces.base import Space
from ..system import files
from ..system.caching import Remembered, recent
from . import cube

_MOST_BYTES = 256 << 20
_TRIALS = 100_000
_SEEN = 1.0  # delta E 2000


@dataclass(frozen=True)
class Link:
    """The bytes of a device link or a .cube file. Equal bytes are one link."""

    data: bytes = field(repr=False)
    name: str = field(compare=False)

    @Remembered
    def _read(self) -> tuple[Stages, Side, Side]:
        try:
            if not container.is_profile(self.data):
                return cube.read(self.data), Side("RGB", 3), Side("RGB", 3)
            profile = _of_class(Profile(self.data), "link", "a device link")
            stages = conversion.link_stages(profile)
            ends = (profile.color_space, profile.pcs)
            first, last = (Side(each, conversion.channel_count(each)) for each in ends)
            return stages, first, last
        except ColorError as error:
            raise type(error)(f"{self.name}: {error}") from None

    @property
    def intent(self) -> str | None:
        """The intent that a device link's header states, if that is a valid one."""
        if not container.is_profile(self.data):
            return None
        number = int.from_bytes(self.data[table_writer.HEADER_INTENT])
        return conversion.INTENTS[number] if number < len(conversion.INTENTS) else None

    def stages(self, source: Space, destination: Space) -> Stages:
        """Its stages, if it leads from pixels of the one kind to pixels of the other."""
        stages, *sides = self._read
        for side, space in zip(sides, (source, destination), strict=True):
            own = space.icc_side
            is_vague = any(
                "CLR" in each or "MCH" in each for each in (side[0], own[0] if own else "")
            )
            if not own or (own != side and not (is_vague and own.channels == side.channels)):
                raise ProfileError(
                    f"{self.name} takes {sides[0].signature} to {sides[1].signature}, but "
                    f"{space.name} is {space.pixel_model}; give the spaces that it was made for"
                )
        return stages


def as_link(given: Any) -> Link:
    """The link in a path, bytes, a binary file or a Profile."""
    if isinstance(given, Link):
        return given
    if not isinstance(
        given, Profile | str | os.PathLike | bytes | bytearray | memoryview
    ) and not hasattr(given, "read"):
        raise ColorError(f"a link must be a path, bytes or a Profile, not {type(given).__name__}")
    data = (
        given.to_bytes()
        if isinstance(given, Profile)
        else files.read(given, ColorError, _MOST_BYTES)
    )
    return _checked(Link(data, files.label(given, "the link")))


@recent(4, lambda link: 4 * len(link.data))
def _checked(link: Link) -> Link:
    _ = link._read
    return link


def as_effect(profile: Profile) -> Profile:
    """The profile, if it is an abstract one."""
    try:
        effect_stages(_of_class(profile, "abst", "an effect"))
    except ProfileError as error:
        raise ProfileError(f"{profile.name}: {error}") from None
    return profile


def effect_stages(profile: Profile) -> Stages:
    """An abstract profile, from the PCS to the PCS."""
    if not {profile.color_space, profile.pcs} <= {"Lab", "XYZ"}:
        raise ProfileError(f"it takes {profile.color_space} to {profile.pcs}, not Lab or XYZ")
    enter = PCS_TO_LAB if profile.color_space == "Lab" else ()
    leave = LAB_TO_PCS if profile.pcs == "Lab" else ()
    return (*enter, *conversion.link_stages(profile), *leave)


def _of_class(profile: Profile, wanted: str, role: str) -> Profile:
    if profile.device_class != wanted or profile.version[0] == 5:
        kind = conversion.CLASSES.get(profile.device_class, profile.device_class)
        remedy = (
            conversion.refusal(profile)
            or "give it as --from or --to (the source or destination) instead"
        )
        raise ProfileError(f"this {kind} profile is not {role}; {remedy}")
    return profile


def is_device_link(name: str) -> bool:
    """Whether an output of this name gets a device link, rather than a .cube table."""
    return name.lower().endswith((".icc", ".icm"))


def bake(
    stages: Stages, source: Space, destination: Space, size: int, *, intent: str
) -> tuple[bytes, Differences]:
    """A device link, and its distance from the stages."""
    first, last = source.icc_side, destination.icc_side
    if not (first and last):
        raise ColorError(
            f"a device link cannot hold {(destination if first else source).name}; it is for Lab, "
            "XYZ, and spaces whose channels run from 0 to 1"
        )
    if (points := table_writer.points_for(size, first.channels)) < size:
        warn(f"a table with {first.channels} inputs has room for only {points} points a side")
    to_lab, names = (
        (*destination.to_pcs(), *PCS_TO_LAB),
        (source.description, destination.description),
    )
    number = conversion.INTENTS.index(intent)
    data, baked = table_writer.write_link(stages, (first, last), names, to_lab, size, number)
    trials, limit = (
        table_writer.trials_for(first, _TRIALS),
        (Clip(last.channels),) * destination.has_codes,
    )
    if cube.is_scene_linear(source):
        _warn_of_cut_light((*stages, *limit, *to_lab), source, first)
    full = np.ones((1, first.channels))
    if source.has_codes and destination.has_codes and runner.exactly(stages, full).min() > 1.01:
        warn(
            "light above 1 is cut off, as 1 is the destination's white; pass --tone-map "
            "(tone_map=) to compress it, or write a .cube table with --no-clip (clip=False)"
        )
    exact, got = (runner.exactly((*each, *limit, *to_lab), trials) for each in (stages, baked))
    return data, summarize(delta_e(exact, got))


def _warn_of_cut_light(to_lab: Stages, source: Space, side: Side) -> None:
    """Warn if the conversion tells apart grays that are all beyond the end of a link's input."""
    end = 2 if side.signature == "XYZ" else 1
    gray = source.white if side.signature == "XYZ" else np.ones(side.channels)
    lab = runner.exactly(to_lab, np.outer(end * 2.0 ** np.arange(17), gray))
    if delta_e(lab[1:], lab[0]).max() > _SEEN:
        warn(
            f"a device link cuts its input at {end}, so brighter values in {source.name} are "
            "lost, and the reported error does not count that; write a .cube table, which gets a "
            "1D shaper for them, or start from a log space such as acescct"
        )
