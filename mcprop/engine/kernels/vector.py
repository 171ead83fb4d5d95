"""Sixteen lanes at a time: values whose operators emit LLVM vector instructions.

A kernel is an ordinary Python function of `Vec`s, run once while Numba compiles. It cannot branch on a lane, so
it cannot fail to vectorise. The lane count and the order of operations are the same on every CPU, and no
fast-math flag is set, so SSE, AVX2, AVX-512 and NEON give the same bits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

LANES = 16
BLOCK = 1024  # trials drawn from one seeding of a stream; 8 kB a register, so a tape stays in the L1 cache

DOUBLE, WORD = ir.DoubleType(), ir.IntType(64)
DOUBLES, WORDS = ir.VectorType(DOUBLE, LANES), ir.VectorType(WORD, LANES)
SIGN = 1 << 63


def _binary(on_doubles: str, on_words: str, *, reflected: bool = False) -> Callable[[Vec, Vec | float], Vec]:
    def method(self: Vec, other: Vec | float) -> Vec:
        operands = (self.value, self.like(other).value)
        emit = getattr(self.builder, on_doubles if self.value.type == DOUBLES else on_words)
        return self.new(emit(*(operands[::-1] if reflected else operands)))

    return method


def _comparison(symbol: str) -> Callable[[Vec, Vec | float], Vec]:
    def method(self: Vec, other: Vec | float) -> Vec:
        emit = self.builder.fcmp_ordered if self.value.type == DOUBLES else self.builder.icmp_signed
        return self.new(emit(symbol, self.value, self.like(other).value))

    return method


class Vec:
    """Lanes of doubles, of 64-bit words, or of truth values. A comparison with NaN is false."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder = builder
        self.value = value

    __add__ = __radd__ = _binary("fadd", "add")
    __mul__ = __rmul__ = _binary("fmul", "mul")
    __sub__, __rsub__ = _binary("fsub", "sub"), _binary("fsub", "sub", reflected=True)
    __truediv__, __rtruediv__ = _binary("fdiv", "udiv"), _binary("fdiv", "udiv", reflected=True)
    __and__, __or__, __xor__ = _binary("", "and_"), _binary("", "or_"), _binary("", "xor")
    __lshift__, __rshift__ = _binary("", "shl"), _binary("", "lshr")
    __lt__, __le__, __gt__, __ge__ = (_comparison(symbol) for symbol in ("<", "<=", ">", ">="))
    equals = _comparison("==")

    def __bool__(self) -> bool:
        raise TypeError("a kernel cannot branch on a lane: use select")

    def __neg__(self) -> Vec:
        return self.new(self.builder.fneg(self.value))

    def __invert__(self) -> Vec:
        return self ^ 1

    def __abs__(self) -> Vec:
        return self.intrinsic("fabs")

    def new(self, value: Any) -> Vec:
        return Vec(self.builder, value)

    def like(self, other: Vec | float) -> Vec:
        """`other` as lanes of this one's type."""
        if isinstance(other, Vec):
            return other
        lane = float(other) if self.value.type == DOUBLES else int(other)
        return self.new(ir.Constant(self.value.type, [lane] * LANES))

    def intrinsic(self, name: str, *others: Vec | float) -> Vec:
        kind = self.value.type
        values = [self.value, *(self.like(other).value for other in others)]
        symbol = f"llvm.{name}.v{LANES}{'f64' if kind == DOUBLES else 'i64'}"
        return self.new(_call(self.builder, symbol, kind, values))

    def bits(self) -> Vec:
        return self.new(self.builder.bitcast(self.value, WORDS))

    def from_bits(self) -> Vec:
        return self.new(self.builder.bitcast(self.value, DOUBLES))

    def is_nan(self) -> Vec:
        return ~self.equals(self)

    def is_finite(self) -> Vec:
        return abs(self) < math.inf

    def any(self) -> Any:
        """One truth value for all lanes, on which a kernel may branch."""
        packed = self.builder.bitcast(self.value, ir.IntType(LANES))
        return self.builder.icmp_unsigned("!=", packed, packed.type(0))

    def count(self) -> Any:
        """How many lanes are true."""
        return self.builder.ctpop(self.builder.zext(self.builder.bitcast(self.value, ir.IntType(LANES)), WORD))

    def lane(self, index: int) -> Any:
        return self.builder.extract_element(self.value, WORD(index))


class Variable:
    """Lanes that a loop or a branch assigns. LLVM keeps them in registers."""

    def __init__(self, initial: Vec) -> None:
        self._builder = initial.builder
        self._slot = cgutils.alloca_once(self._builder, initial.value.type)
        self.set(initial)

    def get(self) -> Vec:
        return Vec(self._builder, self._builder.load(self._slot))

    def set(self, lanes: Vec) -> None:
        self._builder.store(lanes.value, self._slot)


def _call(builder: Any, symbol: str, returns: Any, values: Sequence[Any]) -> Any:
    signature = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, symbol), values)


def pack(builder: Any, scalars: Sequence[Any]) -> Vec:
    value = ir.Constant(ir.VectorType(scalars[0].type, LANES), None)
    for index, scalar in enumerate(scalars):
        value = builder.insert_element(value, scalar, WORD(index))
    return Vec(builder, value)


def broadcast(builder: Any, scalar: Any) -> Vec:
    return pack(builder, [scalar] * LANES)


def lane_numbers(builder: Any) -> Vec:
    return Vec(builder, ir.Constant(WORDS, list(range(LANES))))


def counted(builder: Any, index: Any, count: Any) -> Vec:
    """Which lanes of the vector at `index` are among an array's first `count` values."""
    return lane_numbers(builder) < broadcast(builder, builder.sub(count, index))


def _address(builder: Any, array: Any, index: Any) -> Any:
    element = builder.gep(array, [index])
    return builder.bitcast(element, ir.VectorType(array.type.pointee, LANES).as_pointer())


def load(builder: Any, array: Any, index: Any) -> Vec:
    return Vec(builder, builder.load(_address(builder, array, index), align=8))


def store(lanes: Vec, array: Any, index: Any) -> None:
    lanes.builder.store(lanes.value, _address(lanes.builder, array, index), align=8)


def append_where(chosen: Vec, lanes: Vec, array: Any, length: Any) -> Any:
    """Store the chosen lanes from `array[length]` on, and give the new length. It may write LANES places."""
    builder = lanes.builder
    width = 8 if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2] else 1
    for start in range(0, LANES, width):
        part = ir.Constant(ir.VectorType(ir.IntType(32), width), list(range(start, start + width)))
        values, mask = (builder.shuffle_vector(v.value, v.value, part) for v in (lanes, chosen))
        if width > 1:
            values = _call(builder, "llvm.x86.avx512.mask.compress.v8f64", values.type, [values, values, mask])
        builder.store(values, builder.bitcast(builder.gep(array, [length]), values.type.as_pointer()), align=8)
        length = builder.add(length, builder.ctpop(builder.zext(builder.bitcast(mask, ir.IntType(width)), WORD)))
    return length


def gather(array: Any, index: Vec) -> Vec:
    builder = index.builder
    return pack(builder, [builder.load(builder.gep(array, [index.lane(i)])) for i in range(LANES)])


def select(condition: Vec, yes: Vec | float, no: Vec | float) -> Vec:
    """Plain numbers take the type of the other choice, and are doubles if both are plain."""
    typed = next((v for v in (yes, no) if isinstance(v, Vec)), condition.new(ir.Constant(DOUBLES, None)))
    return condition.new(condition.builder.select(condition.value, typed.like(yes).value, typed.like(no).value))


def clamp(x: Vec, low: Vec | float, high: Vec | float) -> Vec:
    """NaN passes through."""
    x = select(x < low, low, x)
    return select(x > high, high, x)


def fma(a: Vec, b: Vec | float, c: Vec | float) -> Vec:
    """a b + c with one rounding."""
    return a.intrinsic("fma", b, c)


def sqrt(x: Vec) -> Vec:
    return x.intrinsic("sqrt")


def polynomial(x: Vec, coefficients: Sequence[Vec | float]) -> Vec:
    """Horner's rule; the constant term comes first."""
    total = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = fma(total, x, coefficient)
    return total


def libm(name: str, *arguments: Vec) -> Vec:
    """The C library's function, lane by lane."""
    builder = arguments[0].builder
    return pack(builder, [_call(builder, name, DOUBLE, [a.lane(i) for a in arguments]) for i in range(LANES)])


def patched(usual: Vec, unusual: Vec, name: str, *arguments: Vec) -> Vec:
    """`usual`, with the C library's answer in the rare `unusual` lanes."""
    result = Variable(usual)
    with usual.builder.if_then(unusual.any(), likely=False):
        result.set(select(unusual, libm(name, *arguments), usual))
    return result.get()


@contextmanager
def strides(builder: Any, stop: Any, step: int = LANES) -> Iterator[Any]:
    """A loop over 0, step, 2 step... below `stop`."""
    with cgutils.for_range_slice(builder, WORD(0), stop, WORD(step)) as (index, _):
        yield index


@contextmanager
def while_any(builder: Any, condition: Callable[[], Vec]) -> Iterator[None]:
    test, body, end = (builder.append_basic_block(name) for name in ("while", "do", "done"))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(condition().any(), body, end)
    builder.position_at_end(body)
    yield
    builder.branch(test)
    builder.position_at_end(end)
