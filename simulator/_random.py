"""A counter-based generator: a draw is a hash of a person's key and a stream.

A stream stands for (seed, step, purpose). No draw depends on another, or on who stands where.
"""

from typing import Any

import numpy as np
from numba import types

from ._vector import f32, fma, has, i32, inlined, intrinsic, log, u32, u64, where


@inlined
def mix64(state: Any, counter: Any) -> Any:
    """Output number `counter` of SplitMix64."""
    x = u64(state) + u64(counter + 1) * u64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return x ^ (x >> u64(31))


@intrinsic
def _stirred(_: Any, key: Any, stream: Any) -> Any:
    """Wellons's lowbias32 of their sum, but for its last step, which changes only the low 16 bits.

    It is written for LLVM directly: numba would multiply in 64 bits, at a third of the speed.
    """

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        x = builder.add(*args)
        for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
            x = builder.mul(builder.xor(x, builder.lshr(x, x.type(shift))), x.type(factor))
        return x

    return types.uint32(types.uint32, types.uint32), generate


@inlined
def mix32(bits: Any) -> Any:
    """A one-to-one scramble of 32 bits."""
    x = _stirred(bits, 0)
    return u32(x ^ (x >> u32(16)))


@inlined
def uniform(key: Any, stream: Any) -> Any:
    """From 0 to just under 1, in steps of 2^-24."""
    return f32(i32(_stirred(key, stream) >> u32(8))) * f32(2.0**-24)


@inlined
def exponential(key: Any, stream: Any) -> Any:
    """With mean 1. It takes 31 bits, to reach 22."""
    return -log(fma(f32(i32(_stirred(key, stream) >> u32(1))), 2.0**-31, 2.0**-32))


@inlined
def normal_pair(key: Any, stream: Any) -> Any:
    """Two independent standard normal draws by Box and Muller's method, out to 6.66."""
    radius = np.sqrt(f32(2) * exponential(key, stream))
    # An angle on the right half of the circle; the last bit chooses the half.
    bits = _stirred(key, stream >> u64(32))
    bits = u32(bits ^ (bits >> u32(16)))
    angle = f32(i32(bits)) * f32(np.pi / 2 / 2**31)
    s = angle * angle
    # Minimax polynomials, good to 1e-6 and 1e-5.
    sine = angle * fma(s * s, fma(s, -0.00018363, 0.00830629), fma(s, -0.16664824, 0.9999966))
    cosine = fma(s * s, fma(s, -0.0012712, 0.0414877), fma(s, -0.4999124, 0.9999933))
    radius = where(has(bits, 1), -radius, radius)
    return radius * cosine, radius * sine
