"""colormgmt profile"""

import click

from ..errors import ProfileError
from ..host.lookup import get_profile
from ..images.in_memory import detect
from ..reports.describe import names_a_space
from . import arguments, printing


@click.command("profile")
@click.argument("subject", metavar="SPACE_OR_IMAGE")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT.icc",
    help="The ICC profile to write, or - for stdout.",
)
@click.option(
    "--icc-version",
    type=click.Choice([2, 4]),
    help="The ICC version of a space's profile. An image's own profile is copied as it is.  "
    "[default: 4]",
)
@arguments.overwrite_flag
def command(subject: str, output: str, icc_version: int | None, overwrite: bool) -> None:
    """Write a space's ICC profile, or extract an image's.

    \b
      colormgmt profile display-p3 -o p3.icc --icc-version 2
      colormgmt profile photo.jpg -o embedded.icc
    """
    if subject != "-" and names_a_space(subject):
        profile = get_profile(subject, version=icc_version or 4)
    else:
        arguments.refuse_replacing([subject], output)
        space, origin = detect(arguments.readable(subject))
        profile = get_profile(space, version=icc_version or 4)
        if profile is not space:
            printing.warning(f"{subject} has no usable profile; writing {space.name} ({origin})")
    if icc_version not in (None, profile.version[0]):
        raise ProfileError(
            f"{subject} has a version {profile.version[0]} profile, which is copied as it is; "
            "leave out --icc-version, or name a space"
        )
    profile.save(arguments.writable(output), overwrite=overwrite)
    if output != "-":
        printing.line(f"{output}: {profile.name}, {len(profile.to_bytes())} bytes")
