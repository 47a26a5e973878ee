"""The light that a gray should give. A gray is a fraction: 0 is black and 1 is white.

sRGB is the transfer function of IEC 61966-2-1. The GSDF is the formula of DICOM PS3.14.
"""

import math
from typing import NamedTuple

from imagegen.curve.interpolation import solve

JND_RANGE = (1, 1023)

# log10(L) is a ratio of two polynomials in ln(j); these are their coefficients, lowest first.
_GSDF_NUMERATOR = (-1.3011877, 8.0242636e-2, 1.3646699e-1, -2.5468404e-2, 1.3635334e-3)
_GSDF_DENOMINATOR = (1, -2.5840191e-2, -1.0320229e-1, 2.8745620e-2, -3.1978977e-3, 1.2992634e-4)


def gsdf_luminance(jnd: float) -> float:
    """The luminance in cd/m2 at an index of just-noticeable differences."""
    above, below = (
        sum(factor * math.log(jnd) ** power for power, factor in enumerate(polynomial))
        for polynomial in (_GSDF_NUMERATOR, _GSDF_DENOMINATOR)
    )
    return math.pow(10, above / below)


class PowerLaw(NamedTuple):
    exponent: float

    def light(self, gray: float, black: float, white: float) -> float:
        return black + (white - black) * math.pow(gray, self.exponent)

    def describe(self) -> str:
        return f"gamma {self.exponent:g}"


class Srgb:
    def light(self, gray: float, black: float, white: float) -> float:
        linear = gray / 12.92 if gray <= 0.04045 else math.pow((gray + 0.055) / 1.055, 2.4)
        return black + (white - black) * linear

    def describe(self) -> str:
        return "sRGB"


class Dicom(NamedTuple):
    """Equal steps of gray are equal steps of JND, in the light that reaches the eye."""

    ambient: float

    def light(self, gray: float, black: float, white: float) -> float:
        first, last = (
            solve(gsdf_luminance, end + self.ambient, *JND_RANGE) for end in (black, white)
        )
        return gsdf_luminance(first + (last - first) * gray) - self.ambient

    def describe(self) -> str:
        return "DICOM GSDF" + (f", ambient {self.ambient:g} cd/m2" if self.ambient else "")


Target = PowerLaw | Srgb | Dicom
