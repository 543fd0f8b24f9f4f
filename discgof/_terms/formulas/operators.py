"""R's operators in the expressions of a formula, which Python evaluates.

NumPy adds truth values as an "or", takes their logs in half precision, and has none that is
missing. Here they count as 0 and 1, and one that is missing is NaN among floats.
"""

import ast
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..._types import Floats

_LOGICAL = {ast.BitAnd: "_both", ast.BitOr: "_either", ast.BitXor: "_only_one", ast.Invert: "_not"}


def as_number(x: Any) -> Any:
    return x.astype(int) if getattr(x, "dtype", None) == np.dtype(bool) else x


def as_truth(x: Any) -> Floats:
    """0, 1 or NaN."""
    return np.asarray(np.sign(np.abs(np.asarray(x, float))))


def _logical(rule: Callable[..., Any]) -> Callable[..., "pd.Series[Any]"]:
    def apply(*operands: Any) -> "pd.Series[Any]":
        values = pd.Series(rule(*map(as_truth, operands)))
        return values if values.hasnans else values.astype(bool)

    return apply


def _only_one(a: Any, b: Any) -> Any:
    if not all(np.asarray(x).dtype == bool for x in (a, b)):
        raise TypeError("^ is the exclusive or, and takes truth values that are not missing")
    return a ^ b


# A missing operand leaves the result missing, unless the other one settles it.
OPERATORS: dict[str, Any] = {
    "_both": _logical(lambda a, b: np.where((a == 0) | (b == 0), 0, a * b)),
    "_either": _logical(lambda a, b: np.where((a == 1) | (b == 1), 1, a + b)),
    "_not": _logical(lambda a: 1 - a),
    "_only_one": _only_one,
    "_number": as_number,
}


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name), list(arguments), [])


def has_name(node: ast.AST) -> bool:
    """An operand that has none makes & and | act on bits, as in ``flags & 4``."""
    return any(isinstance(part, ast.Name) for part in ast.walk(node))


class _AsInR(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        on_bits = not (has_name(node.left) and has_name(node.right))
        left, right = self.visit(node.left), self.visit(node.right)
        if (name := _LOGICAL.get(type(node.op))) is None:
            return ast.BinOp(_call("_number", left), node.op, _call("_number", right))
        return ast.BinOp(left, node.op, right) if on_bits else _call(name, left, right)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if not has_name(node):
            return node
        if isinstance(node.op, ast.Invert):
            return _call("_not", self.visit(node.operand))
        return ast.UnaryOp(node.op, _call("_number", self.visit(node.operand)))

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        function = getattr(np, ast.unparse(node.func).removeprefix("np."), None)
        if isinstance(function, np.ufunc) and function is not np.invert:
            node.args = [_call("_number", argument) for argument in node.args]
        return node


@lru_cache(maxsize=256)
def with_r_operators(masked: str) -> str:
    """The expression as it is evaluated, with the functions of `OPERATORS`."""
    return ast.unparse(_AsInR().visit(ast.parse(masked.strip(), mode="eval")))


def is_truth(node: ast.expr, flags: Collection[str]) -> bool:
    """Whether R gives this expression truth values, if those names have them."""
    match node:
        case ast.Name(name):
            return name in flags
        case ast.BinOp(left, operator, right):
            return type(operator) in _LOGICAL and has_name(left) and has_name(right)
        case ast.Call(ast.Name("I"), results) | ast.Call(ast.Name("ifelse"), [_, *results]):
            return all(is_truth(result, flags) for result in results)
    return isinstance(node, ast.Compare) or isinstance(getattr(node, "op", None), ast.Invert)
