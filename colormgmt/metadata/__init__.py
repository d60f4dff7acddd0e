"""EXIF, XMP and IPTC: reading what they say of color, and keeping that true."""
