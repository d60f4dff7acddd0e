"""One image as both Apple's kind of gain map and ISO's, as iPhones write it since iOS 18.

ISO's gamma can only come near to Apple's curve, so one of the two readings is a little off.
"""

import numpy as np

from ...metadata import gains
from ...picture.gain_map import GainMap, Gains
from ...pipeline.codes import Array, to_codes

_GAMMAS = np.geomspace(0.25, 4, 801)
_PACKET = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description rdf:about="" xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/">'
    "<HDRGainMap:HDRGainMapVersion>131072</HDRGainMap:HDRGainMapVersion>"
    "<HDRGainMap:HDRGainMapHeadroom>{:.6f}</HDRGainMap:HDRGainMapHeadroom>"
    "</rdf:Description></rdf:RDF></x:xmpmeta>"
)


def iso_gains(numbers: Gains) -> Gains:
    """An Apple map's numbers, with the gamma that reads Apple's own codes most nearly."""
    codes = np.arange(256, dtype=np.uint8).reshape(-1, 1)
    wanted = gains.apple_as_iso(codes, numbers) / 65535
    errors = np.abs((codes / 255) ** (1 / _GAMMAS) - wanted).max(axis=0)
    least, most, _, *offsets = numbers.channels[0]
    gamma = float(_GAMMAS[errors.argmin()])
    return numbers._replace(channels=((least, most, gamma, offsets[0], offsets[1]),))


def recoded(found: GainMap) -> Array:
    """The 8-bit codes of which `iso_gains` are exactly true."""
    even = found.decode()
    gamma = iso_gains(found.gains).channels[0][2]
    table = to_codes(np.linspace(0, 1, np.iinfo(even.dtype).max + 1) ** gamma, np.uint8)
    codes: Array = table[even]
    return codes


def packet(numbers: Gains) -> bytes:
    """The map's XMP. It states the headroom, so that no maker's note is needed."""
    return _PACKET.format(2**numbers.headroom).encode()
