"""Building blocks for loops that LLVM can turn into vector instructions.

Everything here is 32-bit and branch-free, and uses only operations that IEEE 754 rounds one way,
so every processor gives the same bits. libm's exp and log would do neither.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types

# An intrinsic is defined with one more argument than it is called with, which mypy cannot follow.
intrinsic: Any = numba.extending.intrinsic
f32, i32, u32, u64 = np.float32, np.int32, np.uint32, np.uint64

# Kernels allocate nothing, so they need no reference counts; and only kernels call each other.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_njit: Any = numba.njit  # its stubs leave these options out


def kernel(function: Callable[..., Any]) -> Any:
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    return _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def entry_point(function: Callable[..., Any]) -> Any:
    """A kernel that Python may call."""
    return _njit(nogil=True, **_OPTIONS)(function)


@intrinsic
def where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no` without a branch, as a 32-bit float or unsigned integer."""
    kind = types.float32 if types.Float in (type(yes), type(no)) else types.uint32

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return kind(types.boolean, kind, kind), generate


def _reinterpret(given: Any, wanted: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(wanted))

    return wanted(given), generate


@intrinsic
def _bits_of(_: Any, value: Any) -> Any:
    return _reinterpret(types.float32, types.int32)


@intrinsic
def _float_from(_: Any, bits: Any) -> Any:
    return _reinterpret(types.int32, types.float32)


@intrinsic
def has(_: Any, bits: Any, any_of: Any) -> Any:
    """Whether a 32-bit set holds any of the given bits."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.and_(*args), ir.Constant(ir.IntType(32), 0))

    return types.boolean(types.uint32, types.uint32), generate


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set."""
    defined_at_zero = ir.Constant(ir.IntType(1), 0)
    return types.int64(types.uint64), lambda _, b, __, args: b.cttz(args[0], defined_at_zero)


@intrinsic
def having(_: Any, column: Any, start: Any, any_of: Any) -> Any:
    """One bit for each of the 64 sets from `column[start]`: whether it holds any of `any_of`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(32), 64)
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        sets = builder.load(
            builder.bitcast(builder.gep(data, [args[1]]), lanes.as_pointer()), align=4
        )
        zeros = ir.Constant(lanes, None)
        first = builder.insert_element(zeros, args[2], ir.Constant(ir.IntType(32), 0))
        found = builder.and_(sets, builder.shuffle_vector(first, zeros, zeros))
        return builder.bitcast(builder.icmp_unsigned("!=", found, zeros), ir.IntType(64))

    return types.uint64(column, types.int64, types.uint32), generate


@intrinsic
def lesser(_: Any, one: Any, other: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args), *args)

    return types.float32(types.float32, types.float32), generate


@intrinsic
def greater(_: Any, one: Any, other: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return types.float32(types.float32, types.float32), generate


@intrinsic
def fma(_: Any, one: Any, other: Any, plus: Any) -> Any:
    """one * other + plus, rounded once; in software where the processor cannot do that."""
    kind = types.float32
    return kind(kind, kind, kind), lambda _, builder, __, args: builder.fma(*args)


@inlined
def with_sign(x: Any, bits: Any) -> Any:
    """x, negated if the highest of 32 bits is set."""
    return _float_from(_bits_of(x) ^ i32(bits & u32(0x80000000)))


@inlined
def highest(so_far: Any, new: Any) -> Any:
    """`greater` for a record, which is 0 or more. LLVM would store that with a slow masked move."""
    return _float_from(max(_bits_of(so_far), _bits_of(new)))


@inlined
def lowest(so_far: Any, new: Any) -> Any:
    """As `highest`, for `lesser`."""
    return _float_from(min(_bits_of(so_far), _bits_of(new)))


@inlined
def log(x: Any) -> Any:
    """The natural logarithm of a positive number, to about 1e-7."""
    exponent = i32(i32(_bits_of(x) - 0x3F3504F3) >> 23)  # leaves a mantissa from 0.707 to 1.414
    mantissa = _float_from(_bits_of(x) - (exponent << 23))
    t = (mantissa - f32(1)) / (mantissa + f32(1))
    s = t * t
    series = fma(s * s, fma(s, 2 / 7, 2 / 5), fma(s, 2 / 3, 2))
    return fma(t, series, f32(exponent) * f32(0.6931471806))


@inlined
def exp(x: Any) -> Any:
    """e to the power x, to about 5e-6 of its value; x is kept within 80 of 0."""
    x = lesser(greater(x, -80), 80)
    biased = i32(fma(x, 1.442695041, 127.5))
    r = fma(f32(i32(biased - 127)), -0.6931471806, x)
    s = r * r
    series = fma(s, fma(s, fma(r, 1 / 120, 1 / 24), fma(r, 1 / 6, 1 / 2)), r + f32(1))
    return series * _float_from(biased << 23)


@inlined
def quarterly_odds(rate: Any) -> Any:
    """exp(rate / 4) - 1: the odds of an event in a quarter, given its rate a year."""
    x = lesser(rate, 80) * f32(1 / 16)
    odds = fma(x * x, fma(x * x, fma(x, 1 / 120, 1 / 24), fma(x, 1 / 6, 1 / 2)), x)
    odds = odds * (odds + f32(2))  # each of these doubles the time
    return odds * (odds + f32(2))
