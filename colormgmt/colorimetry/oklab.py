"""The numbers of Björn Ottosson's OKLab, whose hue stays true to the eye as chroma changes.

A color's cone responses are raised to the power 1/3, and then mixed into L, a and b.
"""

from .numeric import constant

# His matrices, the first after Bradford's adaptation from the PCS. Each was moved by under 1e-7,
# so that grays have no chroma at all.
PCS_TO_CONES = constant(
    [
        (0.7707450007335318, 0.3492536486335319, -0.11202278376646811),
        (0.005638736015071101, 0.937024879215071, 0.06975131401507109),
        (0.04635954007485269, 0.25274600337485265, 0.8516782631748526),
    ]
)
ROOTS_TO_OKLAB = constant(
    [
        (0.21045425746666663, 0.7936177871666666, -0.004072044633333376),
        (1.9779984951, -2.428592205, 0.45059370990000003),
        (0.025904024666666674, 0.7827717537666666, -0.8086757784333334),
    ]
)
