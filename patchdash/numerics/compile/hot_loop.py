"""Two aids for the innermost loop of a kernel."""

from typing import Any, TypeVar, cast

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from .jit import inner

_Function = TypeVar("_Function")


def pasted(function: _Function) -> _Function:
    """As `inner`, but LLVM copies the code into each caller."""
    compiled = inner(cast(Any, function))
    compiled.targetoptions["forceinline"] = True
    return cast(_Function, compiled)


def _times_plus(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [ir.DoubleType()], prototype), args)

    return types.float64(types.float64, types.float64, types.float64), generate


times_plus: Any = intrinsic(_times_plus)
"""`times_plus(a, b, c)` is `a * b + c`, in one instruction where the processor has it."""
