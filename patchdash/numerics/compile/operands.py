"""Write generated code in Python's own notation: arithmetic on these objects adds instructions to an emitter."""

from __future__ import annotations

from .codegen import Emitter


class Real:
    """A register that holds a number, or one number for each lane."""

    def __init__(self, code: Emitter, register: str) -> None:
        self.code, self.register = code, register

    def _operand(self, other: Real | float) -> str:
        return other.register if isinstance(other, Real) else self.code.number(float(other))

    def apply(self, op: str, *others: Real | float) -> Real:
        """Any arithmetic operation or function that `Emitter.operation` knows, such as "exp"."""
        return Real(self.code, self.code.operation(op, self.register, *map(self._operand, others)))

    def compare(self, op: str, other: Real | float) -> Truth:
        return Truth(self.code, self.code.compare(op, self.register, self._operand(other)))

    def times_plus(self, factor: Real | float, term: Real) -> Real:
        """`self * factor + term`, in one instruction where the processor has it."""
        return Real(self.code, self.code.intrinsic("fmuladd", self.register, self._operand(factor), term.register))

    def at_most(self, other: Real | float) -> Real:
        """The smaller of the two; `other` if either is NaN."""
        return (self < other).choose(self, other)

    def at_least(self, other: Real | float) -> Real:
        """The larger of the two; `other` if either is NaN."""
        return (self > other).choose(self, other)

    def __add__(self, other: Real | float) -> Real:
        return self.apply("+", other)

    def __sub__(self, other: Real | float) -> Real:
        return self.apply("-", other)

    def __mul__(self, other: Real | float) -> Real:
        return self.apply("*", other)

    def __truediv__(self, other: Real | float) -> Real:
        return self.apply("/", other)

    def __rtruediv__(self, other: float) -> Real:
        return Real(self.code, self._operand(other)) / self

    def __neg__(self) -> Real:
        return self.apply("neg")

    def __abs__(self) -> Real:
        return self.apply("abs")

    def __lt__(self, other: Real | float) -> Truth:
        return self.compare("<", other)

    def __le__(self, other: Real | float) -> Truth:
        return self.compare("<=", other)

    def __gt__(self, other: Real | float) -> Truth:
        return self.compare(">", other)

    def __ge__(self, other: Real | float) -> Truth:
        return self.compare(">=", other)


class Truth:
    """A register that holds the result of a comparison. Combine these with `&`, `|` and `~`."""

    def __init__(self, code: Emitter, register: str) -> None:
        self.code, self.register = code, register

    def choose(self, yes: Real | float, no: Real | float) -> Real:
        options = (option.register if isinstance(option, Real) else self.code.number(option) for option in (yes, no))
        return Real(self.code, self.code.select(self.register, *options))

    def __and__(self, other: Truth) -> Truth:
        return Truth(self.code, self.code.emit(f"and {self.code.truth} {self.register}, {other.register}"))

    def __or__(self, other: Truth) -> Truth:
        return Truth(self.code, self.code.emit(f"or {self.code.truth} {self.register}, {other.register}"))

    def __invert__(self) -> Truth:
        return Truth(self.code, self.code.emit(f"icmp eq {self.code.truth} {self.register}, zeroinitializer"))
