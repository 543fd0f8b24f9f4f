"""The parts of a formula that come from R's modelling packages, and that formulaic lacks."""

import re
from dataclasses import dataclass

_TOKEN = re.compile(r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|.""", re.S)


@dataclass(frozen=True)
class Parts:
    """``left ~ right + offset(...) + (1 | unit) | side``"""

    left: str
    right: str
    side: str | None = None
    unit: str | None = None
    offsets: tuple[str, ...] = ()

    def __str__(self) -> str:
        terms = [self.right, *(f"offset({offset})" for offset in self.offsets)]
        terms += [f"(1 | {self.unit})"] if self.unit else []
        return f"{self.left} ~ {' + '.join(terms)}{f' | {self.side}' if self.side else ''}"


def split(text: str, marks: str) -> list[str]:
    """Pieces that each start at one of these marks, outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in "([{") - (token in ")]}")
        if depth == 0 and token in marks:
            pieces.append("")
        pieces[-1] += token
    return pieces


def inside(text: str, function: str) -> str | None:
    """What stands in the brackets, if the text is one call of this function and no more."""
    match = re.fullmatch(rf"(?s){function}\s*\((.*)\)", text.strip())
    if match is None:
        return None
    depth = 0
    for token in _TOKEN.findall(match[1]):
        if (depth := depth + (token == "(") - (token == ")")) < 0:
            return None
    return match[1].strip()


def parse(formula: str) -> Parts:
    sides = split(formula, "~")
    if len(sides) != 2 or not sides[0].strip():
        raise ValueError(f"y is text, so it must be a formula such as 'y ~ x', not {formula!r}")
    right, *further = (piece[1:].strip() for piece in split(sides[1], "|"))
    if len(further) > 1:
        raise ValueError(f"the formula {formula!r} has more than the two parts of 'y ~ x | z'")
    right, units, offsets = _special_terms(right)
    side = None
    if further:
        side, *special = _special_terms(further[0])
        if any(special):
            raise ValueError("in a formula, offsets and random terms must come before the '|'")
    if len(units) > 1:
        raise ValueError(_only_intercepts(" + ".join(f"(1 | {unit})" for unit in units)))
    return Parts(sides[0].strip(), right, side, units[0] if units else None, tuple(offsets))


def _special_terms(text: str) -> tuple[str, list[str], list[str]]:
    rest, units, offsets = "", [], []
    for piece in split(text, "+-"):
        term = piece.removeprefix("+")
        bracket = split(inside(term, "") or "", "|")
        if (offset := inside(term, "offset")) is not None:
            offsets.append(offset)
        elif len(bracket) > 1:
            unit = bracket[1][1:].strip()
            if len(bracket) > 2 or bracket[0].strip() != "1" or len(split(unit, "/:+*")) > 1:
                raise ValueError(_only_intercepts(term.strip()))
            units.append(unit)
        else:
            rest += piece
    rest = rest.strip().removeprefix("+").strip()
    return rest if rest and rest[0] != "-" else f"1 {rest}".strip(), units, offsets


def _only_intercepts(term: str) -> str:
    return (
        f"the random term {term} is not supported: a formula may have one random intercept, "
        "(1 | unit), and no random slopes, nested or crossed effects"
    )


def with_dot(text: str, columns: list[str]) -> str:
    """With `.` written out as these columns."""
    tokens, whole = _TOKEN.findall(f" {text} "), " + ".join(map(as_term, columns)) or "1"
    for i in (i for i, token in enumerate(tokens) if token == "."):
        before, after = "".join(tokens[:i]).strip(), "".join(tokens[i + 1 :]).strip()
        if before[-1:] in "+-(:*" and after[:1] in "+-):*^":
            tokens[i] = f"({whole})" if before or after else whole
    return "".join(tokens).strip()


def as_term(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def mentions(text: str, name: str) -> bool:
    """Whether an expression uses the column of this name."""
    if name not in text:
        return False
    if any(f"{a}{name}{b}" in text for a, b in ("``", ("Q('", "')"), ('Q("', '")'))):
        return True
    bare = "".join(token if len(token) == 1 else " " for token in _TOKEN.findall(text))
    word = rf"(?<![\w.]){re.escape(name)}(?!\w|\s*\(|\s*=[^=])"
    return not name[:1].isdigit() and re.search(word, bare) is not None
