"""Keeps users' names and levels away from the parsers of formulas and of Python.

Before a formula is parsed, each column that it names and each awkward string in it gives way to a
mask: an identifier that spells the text in hexadecimal. Whatever a name holds, a parser sees only
letters and digits. The masks are turned back in the names of the columns, and in messages.
"""

import ast
import keyword
import re
from collections.abc import Collection, Iterator
from enum import Enum

from .precedence import with_r_precedence

STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
_LEXEME = re.compile(rf"Q\(\s*(?:{STRING})\s*\)|`[^`]*`|{STRING}|[\w.]+|.", re.S)
_MASK = re.compile(r"_masked_([torqs])((?:[0-9a-f]{2})*)_")
_WORD = re.compile(r"[\w.]+")
_HARMLESS = re.compile(r"(?!.*_masked_)[\w .,-]*")
_NAMESPACES = ("np", "contr")
_FACTOR_IN_R = ("factor", "as.factor")
# R's power, with a number on either side. Between two truth values, ^ is Python's exclusive or.
_POWER = re.compile(r"\^(?=\s*(-?\s*\.?\d|\([-\d./ ]+\)))|(?<![\w.])([\d.]+\s*)\^")
_PRODUCT = re.compile(r"[*^]|\b(power|pow|square|multiply|mul)\(")
_NEEDS_INTEGERS = re.compile(r"^C\(|[&|~]|<<|>>")


class Masked(Enum):
    """What a mask stands for."""

    TERM = "t"  # a column that is a factor of the formula by itself
    OPERAND = "o"  # a column in an expression
    REAL = "r"  # the same, where integers could overflow and so are taken as floats
    QUOTED = "q"  # a column that was written as Q('name')
    TEXT = "s"  # a string


def as_term(name: str) -> str:
    """How a formula names this column."""
    if name.isidentifier() and _WORD.fullmatch(name) and not keyword.iskeyword(name):
        return name
    return f"`{name}`" if name and "`" not in name else f"Q({name!r})"


def as_name(term: str) -> str | None:
    """The column, if this text names one and does no more."""
    lexemes = _LEXEME.findall(term.strip())
    if len(lexemes) != 1:
        return None
    return lexemes[0] if _WORD.fullmatch(lexemes[0]) else _quoted_name(lexemes[0])


def mask_formula(text: str, columns: Collection[str]) -> str:
    """One side of a formula, with masks."""
    pieces = []
    for lexemes in _factors(text):
        name = as_name(lexemes[0]) if len(lexemes) == 1 else None
        if name is not None and lexemes[0] == name and (name[0].isdigit() or name not in columns):
            name = None
        if name is None or _is_needlessly_quoted(lexemes[0], name):
            pieces.append(mask_expression("".join(lexemes), columns))
        else:
            pieces.append(_mask(Masked.TERM, name))
    return "".join(pieces)


def mask_expression(text: str, columns: Collection[str]) -> str:
    """An expression of Python, with masks."""
    lexemes = _LEXEME.findall(text)
    masked = _with_masks(lexemes, columns, Masked.OPERAND)
    if _PRODUCT.search(masked) and not _NEEDS_INTEGERS.search(masked):
        masked = _with_masks(lexemes, columns, Masked.REAL)
    if len(lexemes) == 1:
        return masked
    return with_r_precedence(_LEXEME.findall(_POWER.sub(r"\2**", masked)))


def masks_in(masked: str) -> dict[str, tuple[Masked, str]]:
    """Each mask, with its role and the name or string that it stands for."""
    return {match[0]: _meaning(match) for match in _MASK.finditer(masked)}


def columns_in(text: str, columns: Collection[str]) -> list[str]:
    """The columns that a formula or an expression names."""
    found = masks_in(mask_formula(text, columns)).values()
    return list(dict.fromkeys(name for role, name in found if role is not Masked.TEXT))


def unmask(masked: str, as_code: bool = False, among: str | None = None) -> str:
    """The text for a reader or, with `as_code`, for a formula.

    `among` is the formula that a column's name came from. What it lacks is a level, and no mask.
    """

    def written(match: re.Match[str]) -> str:
        if among is not None and match[0] not in among:
            return match[0]
        role, name = _meaning(match)
        if role is Masked.TEXT:
            return repr(name)
        if role is Masked.QUOTED:
            return f"Q({name!r})"
        return name if role is Masked.TERM and not as_code else as_term(name)

    return _MASK.sub(written, masked)


def tidied(expression: str) -> str:
    """An expression with the spaces and brackets that it has in the name of its column."""
    tree = ast.parse(mask_expression(expression, ()).strip(), mode="eval")
    return unmask(ast.unparse(tree))


def _mask(role: Masked, text: str) -> str:
    return f"_masked_{role.value}{text.encode(errors='surrogatepass').hex()}_"


def _meaning(match: re.Match[str]) -> tuple[Masked, str]:
    return Masked(match[1]), bytes.fromhex(match[2]).decode(errors="surrogatepass")


def _factors(text: str) -> Iterator[list[str]]:
    """The lexemes of each factor of a formula, and of each operator or space between them."""
    factor: list[str] = []
    depth = 0
    for lexeme in _LEXEME.findall(text):
        is_operand = len(lexeme) > 1 or _WORD.fullmatch(lexeme) is not None
        if depth or is_operand or lexeme == "{" or (factor and lexeme in "(["):
            factor.append(lexeme)
            depth += (lexeme in ("(", "[", "{")) - (lexeme in (")", "]", "}"))
            continue
        if factor:
            yield factor
        yield [lexeme]
        factor = []
    if factor:
        yield factor


def _quoted_name(lexeme: str) -> str | None:
    if len(lexeme) > 1 and lexeme[0] == "`":
        return lexeme[1:-1]
    return _string(lexeme[2:-1].strip()) if lexeme.startswith("Q(") else None


def _is_needlessly_quoted(lexeme: str, name: str) -> bool:
    """Such a column keeps the Q in its name, as it does in formulaic."""
    return lexeme.startswith("Q(") and not as_term(name).startswith("Q(")


def _string(literal: str) -> str:
    try:
        return str(ast.literal_eval(literal))
    except (SyntaxError, ValueError):
        raise ValueError(f"the string {literal} in the formula is not valid Python") from None


def _with_masks(lexemes: list[str], columns: Collection[str], role: Masked) -> str:
    pieces = []
    for i, lexeme in enumerate(lexemes):
        if (name := _quoted_name(lexeme)) is not None:
            pieces.append(
                _mask(Masked.QUOTED if _is_needlessly_quoted(lexeme, name) else role, name)
            )
        elif len(lexeme) > 1 and lexeme[0] in "'\"":
            has_prefix = i > 0 and _WORD.fullmatch(lexemes[i - 1]) is not None
            stays = has_prefix or _HARMLESS.fullmatch(lexeme[1:-1])
            pieces.append(lexeme if stays else _mask(Masked.TEXT, _string(lexeme)))
        elif lexeme in _FACTOR_IN_R and lexemes[i + 1 : i + 2] == ["("]:
            pieces.append("C")
        elif name := _column_in_word(lexeme, "".join(lexemes[i + 1 : i + 5]).lstrip(), columns):
            pieces.append(_mask(role, name) + lexeme.removeprefix(name))
        else:
            pieces.append(lexeme)
    return "".join(pieces)


def _column_in_word(word: str, after: str, columns: Collection[str]) -> str | None:
    """The column that a word such as ``x`` or ``x.shift`` starts with."""
    if not _WORD.fullmatch(word) or word[0].isdigit() or re.match("=(?!=)", after):
        return None
    parts = word.split(".")
    is_called = after.startswith("(")
    for count in range(len(parts) - is_called, 0, -1):
        name = ".".join(parts[:count])
        is_namespace = name in _NAMESPACES and count < len(parts)
        if name in columns and not (is_namespace or keyword.iskeyword(name)):
            return name
    return None
