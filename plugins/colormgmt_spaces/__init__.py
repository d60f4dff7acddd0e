"""The spaces and tone maps bundled with colormgmt: ordinary plugins, one module each."""
