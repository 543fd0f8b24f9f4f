"""Random formulas from the grammar of docs/input.md, and what R makes of them.

``python tests/generated_formulas.py`` needs R with lme4. It writes the data and R's answers to
input/beside_r/, where the tests read them. Two designs with the same rows, rank and maximum of the
Poisson likelihood are taken to have the same column space.
"""

import io
import random
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "input" / "beside_r"
FIXED, MIXED, ROWS = 500, 60, 120

# A name that ends in _na has missing values.
NUMBERS = ["x", "z", "x_na", "pos", "k", "k_na", "dummy", "a.b", "`two words`"]
FLAGS = ["a", "b", "a_na", "b_na"]
FACTORS = ["f", "g_na", "cat", "ord"]
WHOLE_TERMS = [
    *("factor(k)", "as.factor(k_na)", "C(k)", "C(f, contr.sum)", "C(a_na)", "factor(a + b)"),
    *("poly(x, 2)", "bs(z, df=4)", "cr(pos, df=3)", "cr(x_na, df=4)", "scale(x_na)", "center(z)"),
    *("log(pos, 2)", "np.log(pos)", "ifelse(x > 0, 'up', 'down')", "ifelse(a_na, 'in', 'out')"),
]
IN_R = {
    r"np\.": "",
    r"\*\*": "^",
    r"\bC\((\w+)\)": r"factor(\1)",
    r"\bC\((\w+), ": r"C(factor(\1), ",
    r"center\((\w+)\)": r"scale(\1, scale=FALSE)",
    r"(\w+)\.isin\(\[(.*?)\]\)": r"\1 %in% c(\2)",
}


class Grammar:
    """Brackets are often left out, so that the precedence of the operators is tested too."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def pick(self, *options):
        """One of these texts, with each <rule> in it expanded."""
        text = self.random.choice(options)
        return re.sub(r"<(\w+)>", lambda match: getattr(self, match[1])(), text)

    def column(self):
        return self.pick(*NUMBERS, *FLAGS)

    def flag(self):
        return self.pick(*FLAGS)

    def operand(self):
        return self.pick(*["<column>"] * 6, "<flag>", "<flag>", "(<test>)", "(<sum>)", "<call>")

    def sum(self):
        return self.pick(
            *("<operand> + <operand>", "<operand> - <operand>", "<operand> * <operand>"),
            *("<flag> + <flag>", "<operand> + <operand> * <operand>", "<operand> / pos"),
            *("<operand>^2", "-<operand>^2 + <operand>", "2^<flag>", "<operand> ** 2"),
            *("pos^<flag>", "1 - <operand>", "(<test>) + (<test>)", "-<operand>"),
        )

    def call(self):
        return self.pick(
            *("pmax(<operand>, <operand>)", "pmin(<operand>, 1)", "pmax(<operand>, x, <operand>)"),
            *("pmin(<operand>, <operand>, 0.5)", "ifelse(<test>, <operand>, <operand>)"),
            *("sqrt(abs(<operand>))", "log1p(<flag>)", "exp(<flag>)", "floor(<operand>)"),
            *("sin(pi * <operand> / 7)", "log(pos + <flag>)", "ifelse(<flag>, <operand>, 0)"),
        )

    def comparison(self):
        return self.pick(
            *("<column> > 0.5", "x <= <operand>", "k == 2", "k_na != 1", "dummy == 1", "f == 'u'"),
            *("g_na != 'w'", "ord > 'low'", "cat.isin(['p', 'q'])", "<flag> == TRUE", "x + z < 0"),
        )

    def truth(self):
        return self.pick(*["<comparison>", "<flag>"] * 3, "(<comparison>)", "dummy", "k")

    def test(self):
        return self.pick(
            *["<comparison>"] * 4,
            *("<truth> & <truth>", "<truth> | <truth>", "<truth> | <truth> & <truth>"),
            *("(~<flag>)", "!<truth>", "<flag> & !<truth>", "(<flag> | <flag>) == <flag>"),
        )

    def factor(self):
        plain = [self.pick(*NUMBERS), self.pick(*FACTORS)] * 3
        computed = ["I(<sum>)", "I(<test>)", "<call>", self.pick(*WHOLE_TERMS)]
        return self.pick(*plain, "<flag>", *computed, *computed)

    def term(self):
        return self.pick(
            *["<factor>"] * 10,
            *["<factor>:<factor>", "<factor> * <factor>"] * 2,
            *("<factor> / <factor>", "<factor> %in% <factor>", "(<factor> + <factor>):<factor>"),
            *("(<factor> + <factor> + <factor>)^2", "x:<factor> + x:<factor>", "f * <factor> - f"),
            *("<factor>:<factor>:<flag>", "(<factor> + <factor>) / <factor>"),
        )

    def fixed(self):
        left = self.pick(*["y"] * 8, "y_na", "I(y + a + b)")
        right = self.pick("<term>", *["<term> + <term>"] * 2, "<term> + <term> + <factor>")
        around = self.pick(
            *["{}"] * 12,
            *("0 + {}", "{} - 1", "-1 + {}", "0 + {} + 1", "{} - <column>"),
            *("{} + offset(log(pos))", "offset(x_na / 4) + {} + offset(a + b)"),
        )
        return f"{left} ~ {around.format(right)}"

    def slopes(self):
        return self.pick("x", "x_na", "a", "b_na", "f", "x + z", "x:a", "I(a + b)", "I(x > 0)")

    def mixed(self):
        effects = self.pick("1", "<slopes>", "1 + <slopes>", "0 + <slopes>", "<slopes> - 1")
        bar = "|" if effects == "1" else self.pick("|", "|", "||")
        grouping = self.pick("unit", "unit", "unit_na", "unit:dummy", "unit/dummy")
        other = self.pick("", "", " + (1 | dose)")
        return f"y ~ {self.pick('x', 'z + g_na', '1')} + ({effects} {bar} {grouping}){other}"


def in_r(formula):
    left, right = formula.split(" ~ ")
    right = right.replace("~", "!")
    for ours, theirs in IN_R.items():
        right = re.sub(ours, theirs, right)
    return f"{left} ~ {right}"


def make_data():
    rng = np.random.default_rng(0)
    columns = {name: rng.normal(size=ROWS) for name in ("x", "z", "x_na", "a.b", "two words")}
    columns |= {name: rng.choice(["TRUE", "FALSE"], ROWS) for name in FLAGS}
    columns |= {name: rng.choice(list("uvw"), ROWS) for name in ("f", "g_na")}
    columns |= {name: rng.integers(3, size=ROWS) for name in ("k", "k_na")}
    columns |= {name: rng.integers(8, size=ROWS) for name in ("unit", "unit_na")}
    columns |= {name: 1 + rng.poisson(4, ROWS) for name in ("y", "y_na")}
    columns |= {"pos": rng.uniform(0.5, 3, ROWS), "dummy": rng.integers(2, size=ROWS)}
    columns |= {"cat": rng.choice(list("pqr"), ROWS), "dose": rng.integers(1, 7, ROWS) / 10}
    columns["ord"] = rng.choice(["low", "mid", "high"], ROWS)
    data = pd.DataFrame(columns).round(2).convert_dtypes()
    for name in data.filter(like="_na"):
        data.loc[rng.choice(ROWS, 4), name] = None
    return data


def read_data():
    """With a column of each dtype."""
    types = {"k_na": "Int64", "b_na": "boolean", "dummy": "int8"}
    types["cat"] = pd.CategoricalDtype(["q", "unused", "p", "r"])
    types["ord"] = pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
    return pd.read_csv(FOLDER / "data.csv", dtype=types)


def ask_r(seed, fixed=FIXED, mixed=MIXED):
    """So many formulas that R accepts, with its answers."""
    grammar, tables = Grammar(seed), []
    for rule, count in ((grammar.fixed, fixed), (grammar.mixed, mixed)):
        formulas = list(dict.fromkeys(rule() for _ in range(count * 3 // 2)))
        command = ["Rscript", FOLDER / "designs.R", FOLDER / "data.csv"]
        lines = "".join(f"{in_r(formula)}\n" for formula in formulas)
        answers = subprocess.check_output(command, input=lines, text=True)
        table = pd.read_csv(io.StringIO(answers), sep=r"\s+", names=["rows", "size", "value"])
        table.index = pd.Index(formulas, name="formula")
        tables.append(table.dropna().astype({"rows": int, "size": int})[:count])
    return pd.concat(tables)


if __name__ == "__main__":
    make_data().to_csv(FOLDER / "data.csv", index=False)
    ask_r(seed=0).to_csv(FOLDER / "expected.csv")
