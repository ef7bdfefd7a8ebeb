"""The logarithm and the exponential for kernels, to a relative 1e-11 in float64.

They are spelt out because a call to the C library stops a loop from vectorising. So would a
conversion between a float and an int64.
"""

import math

import numpy as np

from .jit import inline_kernel

_SQRT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)
_SQRT_HALF_BITS_32 = np.float32(math.sqrt(0.5)).view(np.int32)
_LEAST_EXPONENT = -700.0


@inline_kernel
def log(x: float) -> float:
    """ln x for finite x ≥ 0; about -709 at 0.

    With x = 2ⁿ m, ln x = n ln 2 + 2 atanh((m - 1) / (m + 1)), whose series ends quickly.
    """
    bits = np.float64(x).view(np.int64)
    twos = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)  # in [√½, √2)
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    tail = 1 / 7 + z * (1 / 9 + z * (1 / 11 + z * (1 / 13)))
    atanh = s * (1 + z * (1 / 3 + z * (1 / 5 + z * tail)))
    return np.int32(twos) * math.log(2) + 2 * atanh


@inline_kernel
def log32(x: np.float32) -> np.float32:
    """`log` in float32, of which twice as many fit into one vector instruction."""
    f32 = np.float32
    bits = f32(x).view(np.int32)
    twos = np.int32(np.int32(bits - _SQRT_HALF_BITS_32) >> 23)
    mantissa = np.int32(bits - (twos << 23)).view(np.float32)
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    z = s * s
    atanh = s * (f32(1) + z * (f32(1 / 3) + z * (f32(1 / 5) + z * f32(1 / 7))))
    return f32(twos) * f32(math.log(2)) + f32(2) * atanh


@inline_kernel
def exp(x: float) -> float:
    """e to the x for x < 700; 0 below -700. With x = n ln 2 + r, it is 2ⁿ times a series in r."""
    twos = np.floor(max(x, _LEAST_EXPONENT) * (1 / math.log(2)) + 0.5)
    r = x - twos * math.log(2)
    tail = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * tail))))
    power_of_two = np.int64((np.int32(twos) + 1023) << 52).view(np.float64)
    return series * power_of_two if x >= _LEAST_EXPONENT else 0.0
