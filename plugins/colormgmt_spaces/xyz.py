"""CIE XYZ under D50, which is the PCS, and under D65."""

import colormgmt as cm

XYZ_D50 = cm.DerivedSpace(
    name="xyz-d50",
    aliases=["pcs"],
    description="CIE XYZ, D50: the PCS",
    base=None,
    channels=[(name, (0, top)) for name, top in zip("XYZ", cm.whites.D50, strict=True)],
    to_base=[],
)

XYZ_D65 = cm.DerivedSpace(
    name="xyz-d65",
    aliases=["xyz"],
    description="CIE XYZ, D65",
    base=XYZ_D50,
    channels=[(name, (0, top)) for name, top in zip("XYZ", cm.whites.D65, strict=True)],
    white=cm.whites.D65,
    to_base=[cm.stages.Matrix(cm.adaptation_matrix(cm.whites.D65, cm.whites.D50))],
)


@cm.hookimpl
def colormgmt_spaces() -> list[cm.Space]:
    return [XYZ_D50, XYZ_D65]
