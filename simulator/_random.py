"""A counter-based generator: a draw is a hash of a person's key and a stream.

A stream stands for (seed, step, purpose). No draw depends on another, or on who stands where.
Keys and streams are each thoroughly scrambled when they are made, so joining them can be cheap.
"""

from typing import Any

import numpy as np
from numba import types

from ._vector import f32, fma, i32, inlined, intrinsic, log, u32, u64, with_sign


@inlined
def mix64(state: Any, counter: Any) -> Any:
    """Output number `counter` of SplitMix64. It makes streams."""
    x = u64(state) + u64(counter + 1) * u64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return x ^ (x >> u64(31))


@intrinsic
def _times(_: Any, one: Any, other: Any) -> Any:
    """A product in 32 bits. numba's own takes 64, at a third of the speed."""
    kind = types.uint32
    return kind(kind, kind), lambda _, builder, __, args: builder.mul(*args)


@inlined
def mix32(bits: Any) -> Any:
    """Wellons's lowbias32, a one-to-one scramble. It makes keys."""
    x = u32(bits)
    x = _times(x ^ (x >> u32(16)), 0x7FEB352D)
    x = _times(x ^ (x >> u32(15)), 0x846CA68B)
    return u32(x ^ (x >> u32(16)))


@inlined
def _bits(key: Any, stream: Any) -> Any:
    """A multiply-shift hash, of which only the high bits are to be used.

    It is one-to-one in the key, and in the stream's low half. So one person's draws are as
    independent as their streams are, and the draws of one stream as independent as the keys.
    """
    return _times(key ^ u32(stream), u32(stream >> u64(32)) | u32(1))


@inlined
def uniform(key: Any, stream: Any) -> Any:
    """From 0 to just under 1, in steps of 2^-24."""
    return f32(i32(_bits(key, stream) >> u32(8))) * f32(2.0**-24)


@inlined
def exponential(key: Any, stream: Any) -> Any:
    """With mean 1. It takes 31 bits, to reach 22."""
    return -log(fma(f32(i32(_bits(key, stream) >> u32(1))), 2.0**-31, 2.0**-32))


@inlined
def normal_pair(key: Any, stream: Any) -> Any:
    """Two independent standard normal draws by Box and Muller's method, out to 6.66."""
    return at_random_angle(exponential(key, stream), key, stream)


@inlined
def at_random_angle(half_square: Any, key: Any, stream: Any) -> Any:
    """A point whose distance from the origin is the root of twice `half_square`."""
    # An angle on the right half of the circle; the first bit chooses the half.
    bits = _bits(key, mix64(stream, 0))
    angle = f32(i32(bits << u32(1))) * f32(np.pi / 2 / 2**31)
    s = angle * angle
    # Minimax polynomials, good to 1e-6 and 1e-5, times the square root of 2 that the radius lacks.
    sine = angle * fma(fma(fma(s, -0.00025969, 0.01174687), s, -0.2356762), s, 1.4142088)
    cosine = fma(fma(fma(s, -0.00179775, 0.05867247), s, -0.7069829), s, 1.4142041)
    radius = with_sign(np.sqrt(half_square), bits)
    return radius * cosine, radius * sine
