"""Turn expression trees into machine code through LLVM, with no C compiler and no `exec`.

Every function has the form `f(t, y, p, out)`. Only positions and numbers reach LLVM, never a user's names.
"""

import ctypes
import math
import struct
import sys
import weakref
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.formulas.expression import TIME, ZERO, Apply, Expr, Number, apply
from .jit import Floats, call, kernel

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_PREDICATES = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
_LIBRARY = {
    **{name: name for name in "exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh erf floor ceil".split()},
    "^": "pow",
}
_INTRINSICS = {"sqrt": "llvm.sqrt.f64", "abs": "llvm.fabs.f64"}
_HALF, _UNIT = Number(0.5), Number(1.0)
# Above this many instructions LLVM's scheduler takes longer than the code can win back.
_QUICK_COMPILE_SIZE = 3000

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()
_libm = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
for _name in _LIBRARY.values():
    llvm.add_symbol(f"patchdash.{_name}", ctypes.cast(getattr(_libm, _name), ctypes.c_void_p).value)


class Emitter:
    """Writes one function in real arithmetic, computing each distinct subtree once."""

    def __init__(self, inputs: Sequence[Expr], params: Sequence[Expr]) -> None:
        self.places = {node: ("p", k) for k, node in enumerate(params)} | {
            node: ("y", k) for k, node in enumerate(inputs)
        }
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self._values: dict[Expr, Any] = {}

    def emit(self, instruction: str) -> str:
        register = f"%v{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def load(self, array: str, index: int) -> str:
        return self.emit(f"load double, ptr {self.emit(f'getelementptr double, ptr %{array}, i64 {index}')}")

    def put(self, index: int, register: str) -> None:
        self.lines.append(f"store double {register}, ptr {self.emit(f'getelementptr double, ptr %out, i64 {index}')}")

    def store(self, index: int, expr: Expr) -> None:
        self.put(index, self.value(expr))

    def value(self, node: Expr) -> Any:
        if node not in self._values:
            self._values[node] = self.compute(node) if (simpler := _lowered(node)) is None else self.value(simpler)
        return self._values[node]

    def compute(self, node: Expr) -> Any:
        if node in self.places:
            return self.load(*self.places[node])
        if isinstance(node, Number):
            return constant(node.value)
        if node == TIME:
            return "%t"
        assert isinstance(node, Apply), node
        args = list(map(self.value, node.args))
        if node.op in _ARITHMETIC:
            return self.emit(f"{_ARITHMETIC[node.op]} double {args[0]}, {args[1]}")
        if node.op in _PREDICATES:
            test = self.emit(f"fcmp {_PREDICATES[node.op]} double {args[0]}, {args[1]}")
            return self.emit(f"uitofp i1 {test} to double")
        if node.op == "neg":
            return self.emit(f"fneg double {args[0]}")
        if node.op == "if":
            test = self.emit(f"fcmp une double {args[0]}, 0.0")
            return self.emit(f"select i1 {test}, double {args[1]}, double {args[2]}")
        function = _INTRINSICS.get(node.op) or f"patchdash.{_LIBRARY[node.op]}"
        self.declarations.add(f"declare double @{function}({', '.join(['double'] * len(args))})")
        return self.emit(f"call double @{function}({', '.join('double ' + arg for arg in args)})")


class ComplexEmitter(Emitter):
    """The same for polynomials in complex numbers, stored as (real, imaginary) pairs."""

    def store(self, index: int, expr: Expr) -> None:
        for part, register in enumerate(self.value(expr)):
            self.put(2 * index + part, register)

    def compute(self, node: Expr) -> tuple[str, str]:
        def do(op: str, left: str, right: str) -> str:
            return self.emit(f"{_ARITHMETIC[op]} double {left}, {right}")

        if node in self.places:
            array, index = self.places[node]
            return self.load(array, 2 * index), self.load(array, 2 * index + 1)
        if isinstance(node, Number):
            return constant(node.value), "0.0"
        assert isinstance(node, Apply), node
        (a, b), (c, d) = self.value(node.args[0]), self.value(node.args[-1])
        if node.op == "neg":
            return do("-", "0.0", a), do("-", "0.0", b)
        if node.op == "*":
            return do("-", do("*", a, c), do("*", b, d)), do("+", do("*", a, d), do("*", b, c))
        assert node.op in ("+", "-"), node.op
        return do(node.op, a, c), do(node.op, b, d)


def constant(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex().upper()


def _lowered(node: Expr) -> Expr | None:
    """`node` in terms of simpler operations, if it has no instruction of its own."""
    if not isinstance(node, Apply):
        return None
    u, v = node.args[0], node.args[-1]
    match node.op:
        case "^" if isinstance(v, Number) and float(v.value).is_integer() and abs(v.value) <= 100:
            if v.value <= 1:
                return (
                    u if v.value == 1 else _UNIT if v.value == 0 else apply("/", _UNIT, apply("^", u, Number(-v.value)))
                )
            half = apply("^", u, Number(v.value // 2))
            return apply("*", apply("*", half, half), u) if v.value % 2 else apply("*", half, half)
        case "^" if v == _HALF:
            return apply("sqrt", u)
        case "min" | "max":
            return apply("if", apply(">" if node.op == "min" else "<", u, v), v, u)
        case "heaviside":
            return apply(">=", u, ZERO)
        case "sign":
            return apply("-", apply(">", u, ZERO), apply("<", u, ZERO))
        case "mod":
            return apply("-", u, apply("*", v, apply("floor", apply("/", u, v))))
        case "not":
            return apply("==", u, ZERO)
        case "and":
            return apply("if", u, apply("!=", v, ZERO), ZERO)
        case "or":
            return apply("if", u, _UNIT, apply("!=", v, ZERO))
    return None


class Function:
    """Compiled code that writes `outputs[k]` to `out[k]`. The code is freed with this object.

    Outputs given as a mapping leave the other entries of `out` untouched, so a sparse matrix costs only its entries.
    """

    def __init__(
        self,
        outputs: Sequence[Expr] | Mapping[int, Expr],
        inputs: Sequence[Expr],
        params: Sequence[Expr],
        *,
        shape: tuple[int, ...] | None = None,
        emitter: type[Emitter] = Emitter,
    ) -> None:
        self.shape = shape or (len(outputs),)
        self._widths = len(inputs), len(params)
        code = emitter(inputs, params)
        for index, expr in outputs.items() if isinstance(outputs, Mapping) else enumerate(outputs):
            code.store(index, expr)
        head = "define void @f(double %t, ptr %y, ptr %p, ptr noalias %out) nounwind {"
        source = "\n".join([*code.declarations, head, *code.lines, "ret void", "}"])
        compiler = _compiler(0 if len(code.lines) > _QUICK_COMPILE_SIZE else 2)
        with llvm.create_context() as context, llvm.parse_assembly(source, context) as module:
            machine_code = compiler.emit_object(module)
        # An engine that compiles keeps megabytes of tables; one that only loads keeps a few pages.
        context = llvm.create_context()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context), _machine(0))
        engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        engine.finalize_object()
        self.address: int = engine.get_function_address("f")
        weakref.finalize(self, _release, engine, context).atexit = False

    def __call__(self, y: ArrayLike, p: ArrayLike, t: float = 0.0) -> Floats:
        """Evaluate at one point or at each row of `y`; `p` is one row, or one for each point."""
        points, values = np.array(y, dtype=float, ndmin=2, order="C"), np.array(p, dtype=float, ndmin=2, order="C")
        if (points.shape[1], values.shape[1]) != self._widths or len(values) not in (1, len(points)):
            raise ValueError(f"expected rows of width {self._widths}, not {points.shape} and {values.shape}")
        out = np.zeros((len(points), math.prod(self.shape)))
        _evaluate_rows(self.address, float(t), points, values, out)
        return out.reshape((len(points), *self.shape) if np.ndim(y) > 1 else self.shape)


class Addresses:
    """Gives out raw addresses for kernels, and keeps what they point to alive for as long as it lives itself.

    Whatever stores an address beyond one call takes it from here, and holds on to this object.
    """

    def __init__(self) -> None:
        self._held: list[Function | NDArray[Any]] = []

    def of(self, target: Function | NDArray[Any]) -> int:
        self._held.append(target)
        return target.address if isinstance(target, Function) else int(target.ctypes.data)


def _machine(effort: int) -> Any:
    cpu = getattr(numba.config, "CPU_NAME", None)
    return llvm.Target.from_default_triple().create_target_machine(
        cpu=cpu or llvm.get_host_cpu_name(),
        features="" if cpu else llvm.get_host_cpu_features().flatten(),
        opt=effort,
        jit=True,
    )


_compiler = cache(_machine)  # llvmlite lets one thread into LLVM at a time, so these can be shared


def _release(engine: Any, context: Any) -> None:
    engine.close()
    context.close()


@kernel
def _evaluate_rows(address: int, t: float, y: Floats, p: Floats, out: Floats) -> None:
    for row in range(len(y)):
        call(address, t, y[row], p[min(row, len(p) - 1)], out[row])
