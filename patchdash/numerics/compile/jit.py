"""How kernels are compiled, and connected to generated model code."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, compiler, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .kernel_cache import cache_folder, keep_on_disk
from .kernel_cache import is_cached as is_cached

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Index = int | np.int64
Bools = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)

OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls: serial, without the GIL, unable to allocate, and cached on disk."""
    compiled = numba.njit(nogil=True, **OPTIONS)(function)
    keep_on_disk(compiled, cache_folder(function.__module__, __name__))
    return cast(_Function, compiled)


def routine(function: _Function) -> _Function:
    """A kernel that other kernels can also call, through `address_of`. It is compiled only when first needed."""
    options: dict[str, Any] = {**OPTIONS, "no_cfunc_wrapper": False}
    compiled = numba.njit(nogil=True, **options)(function)
    keep_on_disk(compiled, cache_folder(function.__module__, __name__))
    return cast(_Function, compiled)


class _UnfinishedLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into a kernel, and is optimised and assembled there.

    numba would do both again at each level of calls, which takes more than half of all the time spent compiling.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """numba goes on to store a pointer in the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class _InnerCompiler(compiler.Compiler):
    def __init__(self, typing_context: Any, target_context: Any, _library: Any, *arguments: Any) -> None:
        library = _UnfinishedLibrary(target_context.codegen(), "inner")
        super().__init__(typing_context, target_context, library, *arguments)


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    options: dict[str, Any] = {**OPTIONS, "no_cpython_wrapper": True, "pipeline_class": _InnerCompiler}
    return cast(_Function, numba.njit(**options)(function))


def inline(function: _Function) -> _Function:
    """Paste a one-line function into its callers, which lets it return a view."""
    return cast(_Function, numba.njit(inline="always")(function))


def _call(typing_context: Any, address: Any, t: Any, y: Any, p: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args[2:], args[2:], strict=True)
        ]
        prototype = ir.FunctionType(ir.VoidType(), [ir.DoubleType(), *(pointer.type for pointer in pointers)])
        builder.call(builder.inttoptr(args[0], prototype.as_pointer()), [args[1], *pointers])
        return context.get_dummy_value()

    return types.void(types.int64, types.float64, y, p, out), generate


def _pointer_to(element: Any) -> Any:
    def pointer(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

        return types.CPointer(element)(types.int64), generate

    return intrinsic(pointer)


def _view(typing_context: Any, pointer: Any, shape: Any) -> Any:
    kind = types.Array(pointer.dtype, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lengths = cgutils.unpack_tuple(builder, args[1])
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for length in lengths[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        array = context.make_array(kind)(context, builder)
        context.populate_array(array, data=args[0], shape=lengths, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()

    return kind(pointer, types.UniTuple(types.intp, len(shape))), generate


view: Any = intrinsic(_view)
"""`view(pointer, shape)` is numba's `carray`, which is itself unavailable to code that cannot allocate."""

call: Any = intrinsic(_call)
"""`call(address, t, y, p, out)` runs generated code. Passing an address lets one cached kernel serve every model."""

floats_at: Any = _pointer_to(types.float64)
complexes_at: Any = _pointer_to(types.complex128)
ints_at: Any = _pointer_to(types.int64)
