"""What only the data that restores a JPEG holds of that JPEG (ISO/IEC 18181-2, the jbrd box)."""

import contextlib

import colormgmt as cm
from colormgmt import formats

from .bits import Reader

_FIRST_MARKER, _END, _COMMENT = 0xC0, 0xD9, 0xFE
_APP0, _PHOTOSHOP, _ADOBE, _APP15 = 0xE0, 0xED, 0xEE, 0xEF
_SEGMENT_KIND = ((0, 0), (1, 0), (2, 1), (4, 2))  # 0 is none of ICC, EXIF and XMP
_MOST_READ = 4096  # bytes, which list over a thousand segments


def contents(body: formats.LazyBytes) -> list[formats.Part]:
    """The box starts with a list of the JPEG's markers, so nothing need be inflated."""
    names: list[str] = []
    with contextlib.suppress(cm.ImageError):  # the box is named as lost in any case
        fields = Reader(body[:_MOST_READ], at=1)  # after a flag for gray
        markers = []
        while (marker := _FIRST_MARKER + fields.take(6)) != _END:
            markers.append(marker)
        for marker in markers:
            if _APP0 <= marker <= _APP15:
                is_kept_elsewhere = fields.field(_SEGMENT_KIND) != 0
                fields.skip(16)  # its length
                if marker == _PHOTOSHOP:
                    names.append("IPTC and Photoshop resources")
                elif not is_kept_elsewhere and marker not in (_APP0, _ADOBE):
                    names.append(f"APP{marker - _APP0} segment")
        if _COMMENT in markers:
            names.append("comment")
    return [formats.Part(f"the original JPEG's {name}") for name in dict.fromkeys(names)]
