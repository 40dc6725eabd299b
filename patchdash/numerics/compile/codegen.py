"""Turn expression trees into machine code through LLVM, with no C compiler and no `exec`.

Every function has the form `f(t, y, p, out)`. Only positions and numbers reach LLVM, never a user's names.
"""

import ctypes
import math
import struct
import sys
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.formulas.expression import TIME, ZERO, Apply, Expr, Number, apply
from .jit import Floats, call, kernel

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_PREDICATES = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
_LIBRARY = {
    **{name: name for name in "exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh erf floor ceil".split()},
    "^": "pow",
    "expm1": "expm1",
    "log1p": "log1p",
}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs"}
_HALF, _UNIT = Number(0.5), Number(1.0)
_MOST_MULTIPLIED = 100  # a whole power up to this is quicker by squaring than by pow

llvm.initialize_native_target()
llvm.initialize_native_asmprinter()
_libm = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
for _name in _LIBRARY.values():
    llvm.add_symbol(f"patchdash.{_name}", ctypes.cast(getattr(_libm, _name), ctypes.c_void_p).value)


class Emitter:
    """Writes one function in real arithmetic, computing each distinct subtree once."""

    real, truth = "double", "i1"  # LLVM's types for a number and for the result of a comparison
    quick_compile_size = 3000  # above this many instructions LLVM's scheduler takes longer than the code can win back

    def __init__(self, inputs: Sequence[Expr], params: Sequence[Expr]) -> None:
        self.places = {node: ("p", k) for k, node in enumerate(params)}
        self.places |= {node: ("y", k) for k, node in enumerate(inputs)}
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self._values: dict[Expr, Any] = {}

    def emit(self, instruction: str) -> str:
        """Add an instruction, and return the register that holds its result."""
        register = f"%v{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def source(self) -> str:
        """The whole function, in LLVM's assembly language."""
        head = "define void @f(double %t, ptr %y, ptr %p, ptr noalias %out) nounwind {"
        return "\n".join([*sorted(self.declarations), head, *self.lines, "ret void", "}"])

    def pointer(self, array: str, index: int) -> str:
        return self.emit(f"getelementptr {self.real}, ptr %{array}, i64 {index}")

    def load(self, array: str, index: int) -> str:
        return self.emit(f"load {self.real}, ptr {self.pointer(array, index)}, align 8")

    def put(self, index: int, register: str) -> None:
        self.lines.append(f"store {self.real} {register}, ptr {self.pointer('out', index)}, align 8")

    def store(self, index: int, expr: Expr) -> None:
        self.put(index, self.value(expr))

    def value(self, node: Expr) -> Any:
        if node not in self._values:
            simpler = _lowered(node)
            self._values[node] = self.compute(node) if simpler is None else self.value(simpler)
        return self._values[node]

    def compute(self, node: Expr) -> Any:
        if node in self.places:
            return self.load(*self.places[node])
        if isinstance(node, Number):
            return self.number(node.value)
        if node == TIME:
            return "%t"
        assert isinstance(node, Apply), node
        args = list(map(self.value, node.args))
        if node.op in _PREDICATES:
            return self.emit(f"uitofp {self.truth} {self.compare(node.op, *args)} to {self.real}")
        if node.op == "if":
            return self.select(self.compare("!=", args[0], self.number(0.0)), args[1], args[2])
        return self.operation(node.op, *args)

    def number(self, value: float) -> str:
        return constant(value)

    def compare(self, op: str, left: str, right: str) -> str:
        return self.emit(f"fcmp {_PREDICATES[op]} {self.real} {left}, {right}")

    def select(self, test: str, yes: str, no: str) -> str:
        return self.emit(f"select {self.truth} {test}, {self.real} {yes}, {self.real} {no}")

    def operation(self, op: str, *args: str) -> str:
        """Arithmetic or a function, applied to registers."""
        if op in _ARITHMETIC:
            return self.emit(f"{_ARITHMETIC[op]} {self.real} {args[0]}, {args[1]}")
        if op == "neg":
            return self.emit(f"fneg {self.real} {args[0]}")
        if op in _INTRINSICS:
            return self.intrinsic(_INTRINSICS[op], *args)
        return self.library(_LIBRARY[op], *args)

    def intrinsic(self, name: str, *args: str) -> str:
        return self.call(f"llvm.{name}.f64", "double", args)

    def library(self, name: str, *args: str) -> str:
        return self.call(f"patchdash.{name}", "double", args)

    def call(self, function: str, kind: str, args: Sequence[str]) -> str:
        """Call a function whose arguments and result all have the type `kind`."""
        self.declarations.add(f"declare {kind} @{function}({', '.join([kind] * len(args))})")
        return self.emit(f"call {kind} @{function}({', '.join(f'{kind} {arg}' for arg in args)})")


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


def _whole_power(base: Expr, exponent: int) -> Expr:
    """One step of powering by repeated squaring."""
    if exponent < 0:
        return apply("/", _UNIT, apply("^", base, Number(float(-exponent))))
    if exponent <= 1:
        return base if exponent else _UNIT
    half = apply("^", base, Number(float(exponent // 2)))
    square = apply("*", half, half)
    return apply("*", square, base) if exponent % 2 else square


def _beside_one(node: Expr) -> Expr | None:
    """The u in 1 + u or u + 1."""
    if isinstance(node, Apply) and node.op == "+" and _UNIT in node.args:
        return node.args[1] if node.args[0] == _UNIT else node.args[0]
    return None


def _less_one(node: Expr) -> Expr | None:
    """`node` - 1 without cancellation. As written, the response 1 - exp(-x) has no digits left for a rare prey."""
    if not isinstance(node, Apply):
        return None
    u, v = node.args[0], node.args[-1]
    if node.op == "exp":
        return apply("expm1", u)
    if node.op == "^" and not isinstance(v, Number) and _beside_one(u) is not None:
        accurate = apply("expm1", apply("*", v, apply("log", u)))
        return apply("if", apply(">", u, ZERO), accurate, apply("+", node, Number(-1.0)))
    return None


def _lowered(node: Expr) -> Expr | None:
    """`node` in terms of simpler operations if it has no instruction of its own, or of more accurate ones."""
    if not isinstance(node, Apply):
        return None
    u, v = node.args[0], node.args[-1]
    match node.op:
        case "^" if isinstance(v, Number) and float(v.value).is_integer() and abs(v.value) <= _MOST_MULTIPLIED:
            return _whole_power(u, int(v.value))
        case "-" if v == _UNIT:
            return _less_one(u)
        case "-" if u == _UNIT and (difference := _less_one(v)) is not None:
            return apply("neg", difference)
        case "log" if (small := _beside_one(u)) is not None:
            return apply("log1p", small)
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


class MachineCode:
    """What an emitter has written, compiled for this processor. The code is freed with this object."""

    def __init__(self, code: Emitter) -> None:
        compiler = _compiler(0 if len(code.lines) > code.quick_compile_size else 2)
        with llvm.create_context() as context, llvm.parse_assembly(code.source(), context) as module:
            machine_code = compiler.emit_object(module)
        # An engine that compiles keeps megabytes of tables; one that only loads keeps a few pages.
        context = llvm.create_context()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context), _machine(0))
        engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        engine.finalize_object()
        self.address: int = engine.get_function_address("f")
        weakref.finalize(self, _release, engine, context).atexit = False


class Function(MachineCode):
    """Compiled code that writes `outputs[k]` to `out[k]`.

    Outputs given as a mapping leave the other entries of `out` untouched, so a sparse matrix costs only its entries.
    """

    def __init__(
        self,
        outputs: Sequence[Expr] | Mapping[int, Expr],
        inputs: Sequence[Expr],
        params: Sequence[Expr],
        *,
        shape: tuple[int, ...] | None = None,
        emitter: Callable[[Sequence[Expr], Sequence[Expr]], Emitter] = Emitter,
    ) -> None:
        self.shape = shape or (len(outputs),)
        self._widths, self._size = (len(inputs), len(params)), math.prod(self.shape)
        code = emitter(inputs, params)
        for index, expr in outputs.items() if isinstance(outputs, Mapping) else enumerate(outputs):
            code.store(index, expr)
        super().__init__(code)

    def __call__(self, y: ArrayLike, p: ArrayLike, t: float = 0.0) -> Floats:
        """Evaluate at one point or at each row of `y`; `p` is one row, or one for each point."""
        points, values = np.array(y, float, order="C"), np.array(p, float, ndmin=2, order="C")
        shape = (len(points), *self.shape) if points.ndim > 1 else self.shape
        if points.ndim < 2:
            points = points.reshape(1, points.size)
        if (points.shape[1], values.shape[1]) != self._widths or len(values) not in (1, len(points)):
            raise ValueError(f"expected rows of width {self._widths}, not {points.shape} and {values.shape}")
        out = np.zeros((len(points), self._size))
        _evaluate_rows(self.address, float(t), points, values, out)
        return out.reshape(shape)


class Addresses:
    """Gives out raw addresses for kernels, and keeps what they point to alive for as long as it lives itself.

    Whatever stores an address beyond one call takes it from here, and holds on to this object.
    """

    def __init__(self) -> None:
        self._held: list[MachineCode | NDArray[Any]] = []

    def of(self, target: MachineCode | NDArray[Any]) -> int:
        self._held.append(target)
        return target.address if isinstance(target, MachineCode) else int(target.ctypes.data)


def _machine(effort: int) -> Any:
    """Generated code is never stored, so it can use all that this processor has, whatever numba was told to target."""
    return llvm.Target.from_default_triple().create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=effort, jit=True
    )


_compiler = cache(_machine)  # llvmlite lets one thread into LLVM at a time, so these can be shared


def _release(engine: Any, context: Any) -> None:
    engine.close()
    context.close()


@kernel
def _evaluate_rows(address: int, t: float, y: Floats, p: Floats, out: Floats) -> None:
    for row in range(len(y)):
        call(address, t, y[row], p[min(row, len(p) - 1)], out[row])
