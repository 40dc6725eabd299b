"""Let one kernel call another by its address, so that the second is compiled only when a model needs it.

A routine is decorated with `jit.routine`. It takes the address of a record and two numbers, and returns a number.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

_SIGNATURE = types.float64(types.int64, types.float64, types.float64)


@cache
def address_of(routine: Any) -> int:
    """Compile the routine, or load it from the disk. Its code lives as long as the process."""
    routine.compile(_SIGNATURE.args)
    return int(types.CompileResultWAP(routine.overloads[_SIGNATURE.args]).__wrapper_address__())


def _invoke(typing_context: Any, routine: Any, record: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [arg.type for arg in args[1:]])
        return builder.call(builder.inttoptr(args[0], prototype.as_pointer()), args[1:])

    return types.float64(types.int64, *_SIGNATURE.args), generate


invoke: Any = intrinsic(_invoke)
"""`invoke(address_of_routine, address_of_record, a, b)` calls a routine from a kernel."""


def record_reader(layout: np.dtype[Any]) -> Any:
    """A function for kernels that turns an address into a record with this layout."""
    record_type = numba.from_dtype(layout)

    def record_at(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(record_type))

        return record_type(types.int64), generate

    return intrinsic(record_at)
