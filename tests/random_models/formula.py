"""A stand-in for a number that writes down what is done to it."""

import numpy as np


def _operator(sign):
    def on_the_left(self, other):
        return Formula(f"({self} {sign} {other})")

    def on_the_right(self, other):
        return Formula(f"({other} {sign} {self})")

    return on_the_left, on_the_right


class Formula:
    def __init__(self, text):
        self.text = text

    def __str__(self):
        return self.text

    __add__, __radd__ = _operator("+")
    __sub__, __rsub__ = _operator("-")
    __mul__, __rmul__ = _operator("*")
    __truediv__, __rtruediv__ = _operator("/")
    __pow__, __rpow__ = _operator("^")

    def __neg__(self):
        return Formula(f"(-{self})")

    def __array_ufunc__(self, function, method, *arguments):
        if function is np.expm1:  # as people write it, which leaves the cancellation for patchdash to avoid
            return -(1 - np.exp(self))
        assert function in (np.exp, np.sin)
        return Formula(f"{function.__name__}({self})")
