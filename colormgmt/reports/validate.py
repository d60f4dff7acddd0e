"""What is wrong with a profile."""

from typing import NamedTuple

from ..errors import ProfileError
from ..icc.faults import faults, remarks
from ..icc.profile import Profile
from ..system import files


class Validation(NamedTuple):
    """What `validate_profile` found in an ICC profile.

    Attributes
    ----------
    problems : list of str
        Each way in which it breaks the standard's rules. It may still work in conversions.
    notes : list of str
        What is worth knowing, but breaks no rule.

    Examples
    --------
    >>> cm.validate_profile(b"junk").problems[0].startswith("this is not an ICC profile")
    True
    """

    problems: list[str]
    notes: list[str]  # only worth knowing


def validate_profile(profile: "Profile | files.Readable") -> Validation:
    """Check an ICC profile against the rules of the standard.

    Parameters
    ----------
    profile : Profile, path, bytes or binary file
        The profile to check.

    Returns
    -------
    Validation
        Its problems and notes. A profile that cannot be read has that as its problem, and
        raises no error.

    Examples
    --------
    >>> cm.validate_profile(cm.get_profile("srgb"))
    Validation(problems=[], notes=[])
    """
    try:
        found = profile if isinstance(profile, Profile) else Profile.open(profile)
        return Validation(faults(found), remarks(found))
    except ProfileError as error:
        return Validation([str(error).removeprefix(f"{files.as_path(profile)}: ")], [])
