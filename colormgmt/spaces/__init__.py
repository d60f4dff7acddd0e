"""What a color space is: declared by a plugin, or read from a profile."""
