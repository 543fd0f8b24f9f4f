"""Changes to the text of a formula, which keep the user's own words wherever they can."""

import ast
from collections.abc import Sequence

from . import masking, syntax
from .evaluation import terms_in

Factors = tuple[str, ...]  # those of one term
_CONSTANT = frozenset("1")
# Functions of a formula whose result is another form of their first argument.
_RESHAPING = {"I", "scale", "center", "standardize", "poly", "bs", "cr", "cs"}
_RESHAPING |= {"log", "log2", "log10", "log1p", "sqrt", "square", "power"}


def edited(text: str, columns: tuple[str, ...], add: list[Factors], drop: list[Factors]) -> str:
    """One side of a formula with these terms more and fewer; as it is, if that changes nothing."""
    present = _terms(text, columns)
    gone = set(map(frozenset, drop))
    wanted = (present - gone) | set(map(frozenset, add))
    if wanted == present:
        return text
    new = [factors for factors in add if frozenset(factors) not in present - gone]
    written = " + ".join(map(":".join, new))
    if gone:
        changed = _replaced(text, columns, gone, written)
        if _terms(changed, columns) == wanted:
            return changed
        # One of them is part of a product or a bracket.
        return _replaced(_expanded(text, columns), columns, gone, written)
    if len(new) == 1 and len(new[0]) == 2 and " * " not in text:
        mains = {frozenset([factor]) for factor in new[0]}
        crossed = _replaced(text, columns, mains, " * ".join(new[0]))
        if _terms(crossed, columns) == wanted:
            return crossed
    return written if text == "1" else f"{text} + {written}"


def _terms(text: str, columns: tuple[str, ...]) -> set[frozenset[str]]:
    return set(map(frozenset, terms_in(text, columns)))


def _expanded(text: str, columns: tuple[str, ...]) -> str:
    terms = list(map(":".join, terms_in(text, columns)))
    return " + ".join(terms[1:] if "1" in terms else ["0", *terms])


def _replaced(text: str, columns: tuple[str, ...], gone: set[frozenset[str]], new: str) -> str:
    """Without the summands that hold only these terms. The first gives way to the new text."""
    pieces = []
    for piece in filter(str.strip, syntax.split(text, "+-")):
        own = set() if piece[0] == "-" else _terms(piece.removeprefix("+"), columns) - {_CONSTANT}
        if not (own and own <= gone):
            pieces.append(piece.strip())
        elif new:
            pieces.append(f"+ {new}")
            new = ""
    return " ".join(pieces).removeprefix("+").strip() or "1"


def as_factor(code: str) -> str:
    """An expression as one term of a formula."""
    if masking.as_name(code) is not None:
        return code
    code = masking.tidied(code)
    return code if syntax.is_factor(masking.mask_expression(code, ())) else f"I({code})"


def as_operand(code: str) -> str:
    """An expression in brackets, unless it needs none."""
    is_whole = masking.as_name(code) or syntax.is_factor(masking.mask_expression(code, ()))
    return code if is_whole else f"({code})"


def core_of(factor: str, columns: Sequence[str]) -> str | None:
    """What is left of a factor without the functions and the arithmetic that only reshape it."""
    masked = masking.mask_formula(factor, columns).removeprefix("{").removesuffix("}")
    core = _peeled(ast.parse(masked, mode="eval").body)
    if core is None or not masking.masks_in(core):
        return None
    code = masking.unmask(core, as_code=True)
    return masking.as_name(code) or code


def _peeled(node: ast.expr) -> str | None:
    """None for a constant."""
    match node:
        case ast.Constant():
            return None
        case ast.UnaryOp(op=ast.USub(), operand=inner):
            return _peeled(inner)
        case ast.Compare(left=inner, ops=[ast.Eq()], comparators=[ast.Constant(value=0)]):
            return _peeled(inner)
        case ast.Call(args=[inner, *_]) if ast.unparse(node.func).removeprefix("np.") in _RESHAPING:
            return _peeled(inner)
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow()):
            cores = {_peeled(node.left), _peeled(node.right)} - {None}
            if len(cores) <= 1:
                return next(iter(cores), None)
    return ast.unparse(node)
