"""The parts of a formula that come from R's modelling packages, and that formulaic lacks."""

import re
from dataclasses import dataclass

from .masking import STRING, as_term

_TOKEN = re.compile(rf"`[^`]*`|{STRING}|.", re.S)
_STRUCTURES = "(?:us|diag|homdiag|cs|homcs|toep|ar1|hetar1|ou|exp|gau|mat|rr)"  # glmmTMB's
_OPERATORS = "+-*/%<>=!&|^~@ "


@dataclass(frozen=True)
class Parts:
    """``left ~ right + offset(...) + dispersion(...) + (random) + (random) | side``"""

    left: str
    right: str
    side: str | None = None
    offsets: tuple[str, ...] = ()
    dispersion: str | None = None
    random: tuple[str, ...] = ()

    def __str__(self) -> str:
        terms = [self.right, *(f"offset({offset})" for offset in self.offsets)]
        terms += [f"dispersion({self.dispersion})"] if self.dispersion else []
        terms += [f"({term})" for term in self.random]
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
    right, random, offsets, dispersions = _special_terms(right)
    side = None
    if further:
        side, *special = _special_terms(further[0])
        if special[0]:
            raise ValueError(
                "the second equation takes no random term, so leave it out there; those of the "
                "main equation must come before the '|'"
            )
        if any(special):
            raise ValueError("in a formula, offsets and dispersion(...) must come before the '|'")
    left, dispersion = sides[0].strip(), " + ".join(dispersions) or None
    return Parts(left, right, side, tuple(offsets), dispersion, tuple(random))


def _special_terms(text: str) -> tuple[str, list[str], list[str], list[str]]:
    rest, random, offsets, dispersions = "", [], [], []
    for piece in split(text, "+-"):
        term = piece.removeprefix("+")
        bracket = inside(term, "") or ""
        if (offset := inside(term, "offset")) is not None:
            offsets.append(offset)
        elif (dispersion := inside(term, "dispersion")) is not None:
            if len(split(dispersion, "|")) > 1 or _special_terms(dispersion)[1]:
                raise ValueError(
                    f"the dispersion equation takes no random term, but it is {term.strip()}; for "
                    "a dispersion in each level of g, write dispersion(C(g))"
                )
            dispersions.append(dispersion or "1")
        elif len(split(bracket, "|")) > 1:
            random.append(bracket)
        elif len(split(inside(term, _STRUCTURES) or "", "|")) > 1:
            raise ValueError(
                f"the covariance structure of {term.strip()} is not offered; write (x | g) for "
                "effects with any correlations, or (x || g) for effects with none"
            )
        else:
            rest += piece
    rest = rest.strip().removeprefix("+").strip()
    return rest if rest and rest[0] != "-" else f"1 {rest}".strip(), random, offsets, dispersions


def with_dot(text: str, columns: list[str]) -> str:
    """With `.` written out as these columns."""
    tokens, whole = _TOKEN.findall(f" {text} "), " + ".join(map(as_term, columns)) or "1"
    for i in (i for i, token in enumerate(tokens) if token == "."):
        before, after = "".join(tokens[:i]).strip(), "".join(tokens[i + 1 :]).strip()
        if before[-1:] in "+-(:*" and after[:1] in "+-):*^":
            tokens[i] = f"({whole})" if before or after else whole
    return "".join(tokens).strip()


def is_factor(masked: str) -> bool:
    """Whether a formula reads this expression, which has masks, as one factor: a name or a call."""
    return len(split(masked, _OPERATORS)) == 1 and masked[0] not in "([{"
