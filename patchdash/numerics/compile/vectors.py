"""Generate code that does the same arithmetic for several runs at once, in the processor's vector lanes.

Each number becomes `LANES` consecutive numbers, one for each run. No lane reads another, and each rounds exactly as
the scalar code does, so a run's result does not depend on its neighbours.
"""

from collections.abc import Sequence
from functools import partial

import llvmlite.binding as llvm
import numpy as np

from ...model.formulas.expression import TIME, Expr
from .codegen import Emitter, Function, constant
from .jit import Floats

# Two registers' worth, so that the processor has something to do while it waits for a division.
LANES = 16 if llvm.get_host_cpu_features().get("avx512f") else 8
_CACHE_LINE = 64  # bytes


class VectorEmitter(Emitter):
    """Consecutive inputs, and consecutive outputs, lie `stride` vectors apart. Parameters always lie side by side."""

    real, truth = f"<{LANES} x double>", f"<{LANES} x i1>"

    def __init__(self, inputs: Sequence[Expr], params: Sequence[Expr], stride: int = 1) -> None:
        super().__init__(inputs, params)
        self._stride = stride

    def pointer(self, array: str, index: int) -> str:
        return super().pointer(array, index if array == "p" else index * self._stride)

    def number(self, value: float) -> str:
        return "<" + ", ".join([f"double {constant(value)}"] * LANES) + ">"

    def intrinsic(self, name: str, *args: str) -> str:
        return self.call(f"llvm.{name}.v{LANES}f64", self.real, args)

    def library(self, name: str, *args: str) -> str:
        """The C library has no vector functions that every platform shares, so it is called lane by lane."""
        result = "zeroinitializer"
        for lane in range(LANES):
            value = super().library(name, *(self.emit(f"extractelement {self.real} {a}, i32 {lane}") for a in args))
            result = self.emit(f"insertelement {self.real} {result}, double {value}, i32 {lane}")
        return result


def vector_function(
    outputs: Sequence[Expr], inputs: Sequence[Expr], params: Sequence[Expr], stride: int = 1
) -> Function:
    """For kernels to `call` with `y[inputs, LANES]`, `p[1 + params, LANES]` and `out[outputs, LANES]`.

    Each lane has its own time, in `p[0]`; the argument `t` is ignored.
    """
    return Function(outputs, inputs, [TIME, *params], emitter=partial(VectorEmitter, stride=stride))


def lane_array(*shape: int) -> Floats:
    """Zeros of shape `(*shape, LANES)`, placed so that no vector straddles two cache lines."""
    size = int(np.prod(shape)) * LANES
    buffer = np.zeros(size + _CACHE_LINE // 8)
    start = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[start : start + size].reshape(*shape, LANES)
