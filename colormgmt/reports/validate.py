"""What is wrong with a profile."""

from typing import NamedTuple

from ..errors import ProfileError
from ..icc.faults import faults, remarks
from ..icc.profile import Profile
from ..system import files


class Validation(NamedTuple):
    """A problem breaks the standard's rules, though the profile may still convert."""

    problems: list[str]
    notes: list[str]  # only worth knowing


def validate_profile(profile: Profile | files.Readable) -> Validation:
    """Check a profile, its bytes or its path. One that cannot be read has that as its problem.

    >>> cm.validate_profile(cm.get_profile("srgb"))
    Validation(problems=[], notes=[])
    """
    try:
        found = profile if isinstance(profile, Profile) else Profile.open(profile)
        return Validation(faults(found), remarks(found))
    except ProfileError as error:
        return Validation([str(error).removeprefix(f"{files.as_path(profile)}: ")], [])
