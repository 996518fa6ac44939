"""`Lanes`: one number for each of 16 designs, which kernels add and multiply as if it were one.

It is an LLVM vector, so every operation is SIMD on any processor, whatever LLVM's loop
vectoriser would have decided. An array of lanes is float64, C-ordered and `WIDTH` columns wide.
Indices are not checked and do not wrap round.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

#: Four AVX2 registers: enough to hide latency, and few enough for a town's model to fit the cache.
WIDTH = 16

Lanes = Any  # for annotations: these exist only inside kernels

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023
_WHOLE = 2.0**_FRACTION_BITS  # added to a whole number, it leaves that number in the low bits


class _LanesType(types.Type):
    """The numba type of a vector of `WIDTH` floats."""

    pass


class _MaskType(types.Type):
    """The numba type of a vector of `WIDTH` booleans."""

    pass


_LANES, _MASK = _LanesType("Lanes"), _MaskType("LaneMask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def lane_array(*shape: int) -> np.ndarray:
    """Zeros of shape ``(*shape, WIDTH)``, aligned so that no load straddles two cache lines."""
    size = int(np.prod(shape)) * WIDTH
    memory = np.zeros(size + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size].reshape(*shape, WIDTH)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Broadcast `value` to all lanes, if it is a scalar."""
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    return lower


def _define(function: Any, emit: Callable[..., Any], result: Any, operand: Any = _LANES) -> None:
    """Teach numba a Python operator of two operands, one of which may be a plain number."""

    def typer(left: Any, right: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, types.Number) for kind in (left, right))
        return result if fits and operand in (left, right) else None

    type_callable(function)(lambda context: typer)
    own = type(operand)
    for kinds in ((own, own), (own, types.Number), (types.Number, own)):
        lower_builtin(function, *kinds)(_lowering(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _arithmetic(_instruction), _LANES)
for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), _comparison(_symbol), _MASK)
_define(operator.and_, lambda builder, a, b: builder.and_(a, b), _MASK, _MASK)
_define(operator.or_, lambda builder, a, b: builder.or_(a, b), _MASK, _MASK)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(array.data, _DOUBLES.as_pointer()), [row])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Read one row of a lane array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(array, row), lower


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """Write lanes, or a scalar to all lanes, into one row of a lane array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _widen(context, builder, values[2], signature.args[2])
        builder.store(lanes, _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), lower


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _LANES(number), _lowering(lambda builder, lanes: lanes)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Select lane by lane, like `numpy.where`."""
    return _LANES(mask, chosen, otherwise), _lowering(lambda builder, *rest: builder.select(*rest))


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` where either is NaN."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return _LANES(a, b), _lowering(emit)


@intrinsic
def in_all(typing: Any, mask: Any) -> Any:
    """Whether the mask is true in every lane."""

    def emit(builder: Any, flags: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("==", builder.bitcast(flags, bits), bits(-1))

    return types.boolean(mask), _lowering(emit)


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    """The absolute value in each lane."""

    def emit(builder: Any, lanes: Any) -> Any:
        kind, name = ir.FunctionType(_DOUBLES, [_DOUBLES]), f"llvm.fabs.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [lanes])

    return _LANES(value), _lowering(emit)


def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


def _each(kind: Any, number: float) -> Any:
    return kind([number] * WIDTH)


def _polynomial(builder: Any, coefficients: np.ndarray, x: Any) -> Any:
    value = _each(_DOUBLES, float(coefficients[-1]))
    for coefficient in coefficients[-2::-1].tolist():
        product = builder.fmul(value, x, flags=("contract",))
        value = builder.fadd(product, _each(_DOUBLES, coefficient), flags=("contract",))
    return value


def _fit(function: Callable[..., Any], degree: int, low: float, high: float) -> np.ndarray:
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return series.convert(kind=np.polynomial.Polynomial).coef


# The C library's logarithm and power take one number at a time. These are good to about 3e-9.
@intrinsic
def log2(typing: Any, value: Any) -> Any:
    """The base-2 logarithm in each lane, for positive, normal numbers."""
    # With x = m 2^e, m within √2 of 1 and s = (m − 1) / (m + 1), log m = 2 artanh s.
    series = _fit(lambda z: np.arctanh(z**0.5) / z**0.5 * 2 / np.log(2), 3, 0, (3 - 8**0.5) ** 2)

    def emit(builder: Any, lanes: Any) -> Any:
        low, one = _bits(0.5**0.5), _each(_DOUBLES, 1.0)
        bits = builder.add(builder.bitcast(lanes, _INTEGERS), _each(_INTEGERS, _bits(1) - low))
        exponent = builder.lshr(bits, _each(_INTEGERS, _FRACTION_BITS))
        exponent = builder.bitcast(builder.or_(exponent, _each(_INTEGERS, _bits(_WHOLE))), _DOUBLES)
        exponent = builder.fsub(exponent, _each(_DOUBLES, _WHOLE + _EXPONENT_BIAS))
        fraction = builder.and_(bits, _each(_INTEGERS, 2**_FRACTION_BITS - 1))
        m = builder.bitcast(builder.add(fraction, _each(_INTEGERS, low)), _DOUBLES)
        s = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
        factor = _polynomial(builder, series, builder.fmul(s, s))
        return _arithmetic("fadd")(builder, _arithmetic("fmul")(builder, s, factor), exponent)

    return _LANES(value), _lowering(emit)


@intrinsic
def exp2(typing: Any, value: Any) -> Any:
    """Two to the power of each lane, for exponents between −1,000 and 1,000."""
    series = _fit(np.exp2, 6, -0.5, 0.5)

    def emit(builder: Any, lanes: Any) -> Any:
        rounder = _each(_DOUBLES, 1.5 * _WHOLE + _EXPONENT_BIAS)
        rounded = builder.fadd(lanes, rounder)
        rest = builder.fsub(lanes, builder.fsub(rounded, rounder))
        power = builder.shl(builder.bitcast(rounded, _INTEGERS), _each(_INTEGERS, _FRACTION_BITS))
        return builder.fmul(_polynomial(builder, series, rest), builder.bitcast(power, _DOUBLES))

    return _LANES(value), _lowering(emit)
