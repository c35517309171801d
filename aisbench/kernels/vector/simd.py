"""A vector of 16 numbers for Numba, so that kernels need not rely on the auto-vectoriser.

A `Vec` supports arithmetic, comparison and bit operators lane by lane, and a scalar operand is
copied to every lane. The operations are plain LLVM vector instructions, which LLVM splits to fit
any CPU. Everything here can be called from compiled code only.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
Vec: TypeAlias = Any
_FEATURES = config.CPU_FEATURES
# Whether the CPU's registers hold 32 vectors of float32. Kernels then work on larger blocks, with
# the same operations in the same order.
ROOMY = "+avx512f" in (get_host_cpu_features() if _FEATURES is None else _FEATURES)

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_INDICES = ir.VectorType(_I32, LANES)


class _VecType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vec({dtype})")


@register_model(_VecType)
class _VecModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vec: _VecType) -> None:
        lane = manager.lookup(vec.dtype).get_value_type()
        super().__init__(manager, vec, ir.VectorType(lane, LANES))


def _splat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_INDICES, None))


def _as_vec(context: Any, builder: Any, value: Any, given: Any, wanted: _VecType) -> Any:
    if isinstance(given, _VecType):
        return value
    return _splat(builder, context.cast(builder, value, given, wanted.dtype))


def _common(*operands: Any) -> _VecType | None:
    """The one vector type among the operands, if the others are scalars."""
    vectors = {each for each in operands if not isinstance(each, types.Number)}
    only = vectors.pop() if len(vectors) == 1 else None
    return only if isinstance(only, _VecType) else None


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _suffix(vec: _VecType) -> str:
    return f"v{LANES}{'f' if isinstance(vec.dtype, types.Float) else 'i'}{vec.dtype.bitwidth}"


def _lanewise(operands: tuple[Any, ...], emit: Callable[..., Any], result: Any = None) -> Any:
    """The typing and code of `emit(builder, vector type, *operands as vectors)`."""
    vec = _common(*operands)
    if vec is None:
        return None

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, vec, *(_as_vec(context, builder, *pair, vec) for pair in pairs))

    return (vec if result is None else _VecType(result))(*operands), codegen


def _define(operators: tuple[Any, ...], emit: Callable[..., Any], result: Any = None) -> None:
    """Typed and lowered directly, since an `overload` is compiled for each pair of types."""

    def typer(a: Any, b: Any) -> Any:
        return _common(a, b) and _lanewise((a, b), emit, result)[0].return_type

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _lanewise(signature.args, emit, result)[1](context, builder, signature, args)

    for each in operators:
        type_callable(each)(lambda _: typer)
        for pair in (_VecType, _VecType), (_VecType, types.Number), (types.Number, _VecType):
            lower_builtin(each, *pair)(lower)


def _arithmetic(for_floats: str, for_integers: str) -> Callable[..., Any]:
    return lambda builder, vec, a, b: getattr(
        builder, for_floats if isinstance(vec.dtype, types.Float) else for_integers
    )(a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, vec, a, b: (
        builder.fcmp_ordered if isinstance(vec.dtype, types.Float) else builder.icmp_unsigned
    )(symbol, a, b)


_define((operator.add, operator.iadd), _arithmetic("fadd", "add"))
_define((operator.sub, operator.isub), _arithmetic("fsub", "sub"))
_define((operator.mul, operator.imul), _arithmetic("fmul", "mul"))
_define((operator.truediv,), _arithmetic("fdiv", "udiv"))
_define((operator.and_,), lambda builder, _, a, b: builder.and_(a, b))
_define((operator.or_,), lambda builder, _, a, b: builder.or_(a, b))
_define((operator.xor,), lambda builder, _, a, b: builder.xor(a, b))
_define((operator.lshift,), lambda builder, _, a, b: builder.shl(a, b))
_define((operator.rshift,), lambda builder, _, a, b: builder.lshr(a, b))
_define((operator.lt,), _comparison("<"), types.boolean)
_define((operator.le,), _comparison("<="), types.boolean)
_define((operator.gt,), _comparison(">"), types.boolean)
_define((operator.ge,), _comparison(">="), types.boolean)
_define((operator.eq,), _comparison("=="), types.boolean)


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    """A vector with `scalar` in every lane."""
    return _VecType(types.unliteral(scalar))(scalar), lambda _c, b, _s, args: _splat(b, args[0])


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, rounded once where the CPU can."""
    return _lanewise(
        (a, b, c), lambda at, vec, *xs: _call(at, f"llvm.fmuladd.{_suffix(vec)}", xs[0].type, *xs)
    )


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _lanewise((a,), lambda at, vec, x: _call(at, f"llvm.sqrt.{_suffix(vec)}", x.type, x))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger of two floats; `b` if either is NaN."""
    return _lanewise((a, b), lambda at, _v, x, y: at.select(at.fcmp_ordered(">", x, y), x, y))


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller of two floats; `b` if either is NaN."""
    return _lanewise((a, b), lambda at, _v, x, y: at.select(at.fcmp_ordered("<", x, y), x, y))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    vec = _common(a, b) or _VecType(types.float64)

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, y = (_as_vec(context, builder, args[i], signature.args[i], vec) for i in (1, 2))
        return builder.select(args[0], x, y)

    return vec(mask, a, b), codegen


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def codegen(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        packed = builder.bitcast(args[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(mask), codegen


@intrinsic
def count_lanes(_: Any, mask: Any) -> Any:
    def codegen(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        return builder.ctpop(builder.zext(builder.bitcast(args[0], ir.IntType(LANES)), _I64))

    return types.uint64(mask), codegen


def _below(builder: Any, count: Any) -> Any:
    clipped = builder.select(
        builder.icmp_signed("<", count, count.type(LANES)), count, count.type(LANES)
    )
    limit = _splat(builder, builder.trunc(clipped, _I32))
    return builder.icmp_signed("<", ir.Constant(_INDICES, list(range(LANES))), limit)


@intrinsic
def first_lanes(_: Any, count: Any) -> Any:
    """A mask of the first `count` lanes."""
    return _VecType(types.boolean)(types.intp), lambda _c, b, _s, args: _below(b, args[0])


def _conversion(instruction: str, results: dict[Any, Any]) -> Any:
    @intrinsic
    def convert(_: Any, a: Any) -> Any:
        vec = _VecType(results[a.dtype])
        return vec(a), lambda context, builder, _s, args: getattr(builder, instruction)(
            args[0], context.get_value_type(vec)
        )

    return convert


to_bits = _conversion("bitcast", {types.float64: types.uint64, types.float32: types.uint32})
from_bits = _conversion("bitcast", {types.uint64: types.float64, types.uint32: types.float32})
low_bits = _conversion("trunc", {types.uint64: types.uint32})
widen = _conversion("fpext", {types.float32: types.float64, types.float64: types.float64})
narrow = _conversion("fptrunc", {types.float64: types.float32})


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def reduce(_: Any, a: Any) -> Any:
        def codegen(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
            value, width = args[0], LANES
            while width > 1:
                width //= 2
                kind = ir.VectorType(_I32, width)
                halves = (ir.Constant(kind, list(range(i, i + width))) for i in (0, width))
                value = combine(builder, *(builder.shuffle_vector(value, value, h) for h in halves))
            return builder.extract_element(value, _I32(0))

        return a.dtype(a), codegen

    return reduce


lane_sum = _reduction(lambda at, x, y: at.fadd(x, y))
lane_max = _reduction(lambda at, x, y: at.select(at.fcmp_ordered(">", x, y), x, y))


@intrinsic
def running_max(_: Any, a: Any, before: Any) -> Any:
    """Of unsigned lanes: the largest up to each, and at least the last lane of `before`."""

    def codegen(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        def raised(value: Any, other: Any, lanes: list[int]) -> Any:
            moved = builder.shuffle_vector(other, other, ir.Constant(_INDICES, lanes))
            return _call(builder, f"llvm.umax.{_suffix(a)}", value.type, value, moved)

        value = args[0]
        for power in range(LANES.bit_length() - 1):
            value = raised(value, value, [max(lane - 2**power, 0) for lane in range(LANES)])
        return raised(value, args[1], [LANES - 1] * LANES)

    return a(a, before), codegen


def _locate(context: Any, builder: Any, signature: Any, args: Any) -> tuple[Any, Any]:
    """The address of `array[index]` as a vector, and how many items its row has from there on."""
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, args[0])
    if isinstance(index_kind, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, args[1]), index_kind, strict=True))
    else:
        parts = [(args[1], index_kind)]
    index = [context.cast(builder, part, given, types.intp) for part, given in parts]
    item = cgutils.get_item_pointer(context, builder, kind, array, index)
    vector = context.get_value_type(_VecType(kind.dtype))
    left = builder.sub(builder.extract_value(array.shape, kind.ndim - 1), index[-1])
    return builder.bitcast(item, vector.as_pointer()), left


def _is_indexed(array: Any, index: Any) -> bool:
    depth = len(index) if isinstance(index, types.BaseTuple) else 1
    return isinstance(array, types.Array) and array.layout == "C" and array.ndim == depth


@intrinsic
def load(_: Any, array: Any, index: Any, fill: Any) -> Any:
    """The 16 items from `array[index]` along the last axis; `fill` past the end of that axis."""
    if not _is_indexed(array, index):
        return None
    vec = _VecType(array.dtype)

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, left = _locate(context, builder, signature, args)
        result = cgutils.alloca_once(builder, context.get_value_type(vec))
        is_whole = builder.icmp_signed(">=", left, left.type(LANES))
        with builder.if_else(is_whole, likely=True) as (whole, partial):
            with whole:
                builder.store(builder.load(address, align=1), result)
            with partial:
                rest = _as_vec(context, builder, args[2], signature.args[2], vec)
                name = f"llvm.masked.load.{_suffix(vec)}.p0"
                mask = _below(builder, left)
                builder.store(_call(builder, name, rest.type, address, _I32(1), mask, rest), result)
        return builder.load(result)

    return vec(array, index, fill), codegen


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes from `array[index]` along the last axis, stopping at the end of that axis."""
    if not _is_indexed(array, index) or value != _VecType(array.dtype):
        return None

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, left = _locate(context, builder, signature, args)
        is_whole = builder.icmp_signed(">=", left, left.type(LANES))
        with builder.if_else(is_whole, likely=True) as (whole, partial):
            with whole:
                builder.store(args[2], address, align=1)
            with partial:
                name = f"llvm.masked.store.{_suffix(value)}.p0"
                mask = _below(builder, left)
                _call(builder, name, ir.VoidType(), args[2], address, _I32(1), mask)
        return context.get_dummy_value()

    return types.none(array, index, value), codegen


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """As `load`, from an array that has room for all 16 items."""
    if not _is_indexed(array, index):
        return None
    return _VecType(array.dtype)(array, index), lambda c, builder, s, args: builder.load(
        _locate(c, builder, s, args)[0], align=1
    )


@intrinsic
def poke(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of `peek`."""
    if not _is_indexed(array, index) or value != _VecType(array.dtype):
        return None

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _locate(context, builder, signature, args)[0], align=1)
        return context.get_dummy_value()

    return types.none(array, index, value), codegen


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to load the cache line of `array[index]`, which may lie past the array's end."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_locate(context, builder, signature, args)[0], cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))
        return context.get_dummy_value()

    return types.none(array, index), codegen


@intrinsic
def keep_rolled(_: Any) -> Any:
    """For a loop whose sums fill the registers of a CPU that is not `ROOMY`.

    LLVM would unroll it, and then keep sums in memory. It unrolls no loop that has assembly in it,
    even this empty piece, unless its length is constant.
    """

    def codegen(context: Any, builder: Any, _s: Any, _a: Any) -> Any:
        if not ROOMY:
            builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.none(), codegen


def _slot(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    vector = context.get_value_type(_VecType(signature.args[0].dtype))
    return builder.gep(
        builder.bitcast(array.data, vector.as_pointer()), [args[1]], source_etype=vector
    )


@intrinsic
def get(_: Any, vectors: Any, i: Any) -> Any:
    """Vector number `i` of a contiguous array whose size is a multiple of 16."""
    return _VecType(vectors.dtype)(vectors, types.intp), lambda c, builder, s, args: builder.load(
        _slot(c, builder, s, args), align=1
    )


@intrinsic
def put(_: Any, vectors: Any, i: Any, value: Any) -> Any:
    """The inverse of `get`."""
    if value != _VecType(vectors.dtype):
        return None

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _slot(context, builder, signature, args), align=1)
        return context.get_dummy_value()

    return types.none(vectors, types.intp, value), codegen
