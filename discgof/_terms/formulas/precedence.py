"""In R, ``m & b == 1`` is ``m & (b == 1)``. In Python it is ``(m & b) == 1``."""

import ast
import re
from functools import reduce

from .operators import has_name

# Python's words have the precedence of R's signs.
_WORDS = {"&": " and ", "|": " or ", "!": " not "}


class _AsSigns(ast.NodeTransformer):
    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        sign = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
        operands: list[ast.expr] = list(map(self.visit, node.values))
        return reduce(lambda left, right: ast.BinOp(left, sign, right), operands)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        sign = ast.Invert() if isinstance(node.op, ast.Not) else node.op
        return ast.UnaryOp(sign, self.visit(node.operand))

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        """formulaic drops the brackets of ``(m & b) == 1``, and its text may be read again."""
        node.left, *node.comparators = (
            ast.Call(ast.Name("I"), [self.visit(side)], [])
            if isinstance(side, ast.BoolOp)
            else self.visit(side)
            for side in (node.left, *node.comparators)
        )
        return node


def with_r_precedence(lexemes: list[str]) -> str:
    """An expression, with the brackets that make Python read it as R does."""
    text = "".join(lexemes)
    if _WORDS.keys().isdisjoint(lexemes) or not re.search("[<>!]|==", text):
        return text
    pairs = zip(lexemes, [*lexemes[1:], ""], strict=True)
    worded = "".join(this if after == "=" else _WORDS.get(this, this) for this, after in pairs)
    try:
        tree = ast.parse(worded.strip(), mode="eval")
    except SyntaxError:
        return text
    joined = (node.values for node in ast.walk(tree) if isinstance(node, ast.BoolOp))
    if not all(has_name(operand) for operands in joined for operand in operands):
        return text
    return ast.unparse(_AsSigns().visit(tree))
