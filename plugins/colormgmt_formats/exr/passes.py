"""Tell a render's data passes from its light, by the names that renderers give them."""

import re

from .structure import Part

# These say where a pass was measured, or of what, and may stand on either side of its name.
_QUALIFIER = (
    "(?:world|camera|cam|object|obj|screen|view|local|space|material|mat|render|instance|"
    "geometry|geo|shading|bump|rest|ref|puzzle|multi|map|pass|aov|element|raw|left|right|ws|os)"
)
_DATA = (
    "(?:normal|position|pos|depth|zdepth|motion|motionvector|mvec|vector|velocity|disparity|"
    "tangent|bitangent|displacement|uvw?|stmap|id|index|matte|mask|roughness|metalness|data)s?"
)
# These are too short to mean data beside any other word.
_ALONE = (
    "(?:n[gnstw]?|p[owz]?|z|st|mv|xyz|point|forward|backward|disparity[lr]|samplerinfo|dpd[a-z]+)"
)
_LAST_WORD = re.compile(f"{_QUALIFIER}*{_DATA}{_QUALIFIER}*")
_WHOLE_NAME = re.compile(f"{_QUALIFIER}*(?:{_ALONE}|{_DATA}){_QUALIFIER}*")
_FIRST_WORDS = ("id", "mask")
_WORD = re.compile("[A-Z]+s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_VIEWS = ("left", "right")
_LONGEST = 255


def cryptomattes(part: Part) -> set[str]:
    """The names that a header declares. Their layers add a number to them."""
    keys = (key for key in part.by_name if key.startswith("cryptomatte/") and key.endswith("/name"))
    return {part.text(key) for key in keys} - {""}


def is_data(name: str, declared: set[str]) -> bool:
    """Whether a layer or part with this name holds something other than light."""
    if name in declared or (name[-2:].isdigit() and name[:-2] in declared):
        return True
    # What comes before the pass's own name is a scene's or a view's, and could be any word.
    steps = [step for step in name[-_LONGEST:].split(".") if step.lower() not in _VIEWS]
    words = [word.lower() for word in _WORD.findall(steps[-1])] if steps else []
    joined = "".join(words)
    if "crypto" in joined or _WHOLE_NAME.fullmatch(joined):
        return True
    telling = [word for word in words if not re.fullmatch(_QUALIFIER, word)]
    if len(telling) > 1 and len(telling[-1]) == 1:  # a letter that counts, as in matteA
        telling.pop()
    return bool(telling) and (telling[0] in _FIRST_WORDS or bool(_LAST_WORD.fullmatch(telling[-1])))
