"""An interaction of two covariates, factors included."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._core.kernels import normal_scores
from ..._notes import figure, figures
from ..._presentation.pictures.residuals import in_groups, name_levels
from ..._presentation.pictures.strokes import PALETTE, Axes, label
from ..._results.test import Finding, GofResult
from ..._sample import MOST_COLUMNS, Change, Covariate, bins_along, covariate_named, ends_of, held
from ..._terms import Product, fingerprint
from ..._types import Bins, Floats
from ..check import Check, Weight, chi_square, normal_deviate
from ..evidence import Evidence, gap_of
from ..fault import Fault
from ..outputs import Outputs
from ..plan import Name, Requests
from ..proposal import Proposal, saying
from ..setting import Setting
from ..sizes import Sizes

_MOST_PRODUCTS = 16  # columns of one interaction
_ALL_PAIRS_OF = 7  # covariates
_MOST_FITTED = 3  # pairs
_WORTH_A_FIT = 3  # as a squared normal deviate


def _pairs(setting: Setting) -> list[tuple[Covariate, Covariate]]:
    """All those of ten covariates, and then six for each; those of seven if rows are many."""
    terms = [term for term in setting.terms if term.width <= MOST_COLUMNS]
    if len(terms) > _ALL_PAIRS_OF:  # then the choice must not depend on the columns' order
        terms = sorted(terms, key=lambda term: fingerprint(term.values))[:200]
    most = max(21, min(max(45, 6 * len(terms)), 30_000_000 // setting.sample.n))
    pairs: list[tuple[Covariate, Covariate]] = []
    columns = 0
    for first, second in ((a, b) for j, b in enumerate(terms) for a in terms[:j]):
        if len(pairs) == most or columns > 3 * most:
            break
        if (width := first.width * second.width) <= _MOST_PRODUCTS:
            pairs.append((first, second))
            columns += width
    place = setting.terms.index
    return [(a, b) if place(a) < place(b) else (b, a) for a, b in pairs]


def _in_words(first: Covariate, second: Covariate, sizes: Sizes) -> str:
    pairs = [
        [sizes.regressor(x, side) for x in (first, second)] for side in (sizes.after, sizes.before)
    ]
    (a, b), sample = pairs[0], sizes.sample
    if a is None or b is None or a is b:
        return sizes.anywhere()
    rows = [x.first_rows(sample) if x.is_categorical(sample) else ends_of(x.values) for x in (a, b)]
    tables, old = (
        side.curves(
            [held(side.sample, {x: i, z: j}) for i in rows[0] for j in rows[1] if x and z],
            sizes.quantities,
        ).reshape(-1, len(rows[0]), len(rows[1]))
        for side, (x, z) in zip((sizes.after, sizes.before), pairs, strict=True)
    )
    # The four corners between which the change makes most difference.
    steps = (tables - old)[:, None] - (tables - old)[:, :, None]
    contrasts = np.abs(steps[..., None] - steps[:, :, :, None])
    k, *places = np.unravel_index(contrasts.argmax(), contrasts.shape)
    along, within = sorted(places[:2]), sorted(places[2:])
    shown = figures(tables[k][np.ix_(along, within)].T.ravel())
    (low, high), (here, there) = (
        [x.named(r[i]) for i in at] for x, r, at in zip((a, b), rows, (along, within), strict=True)
    )
    return (
        f"As {a.name} goes from {low} to {high}, {sizes.quantities[k].noun}{sizes.lasting} goes "
        "from "
        f"{shown[0]} to {shown[1]} where {b.name} is {here}, but from {shown[2]} to {shown[3]} "
        f"where it is {there}."
    )


def _sides(x: Floats, term: Covariate) -> Bins:
    return x.astype(np.int32) if term.is_factor else bins_along(x, 2)


class Interaction(Fault):
    """The largest, over pairs of covariates, of the joint score of their products."""

    name = "interaction"
    is_of_the_mean = True
    # With categories the mean is nearly all that can be wrong, and this is its commonest fault.
    weight = Weight(1.8, categories=2.6, unfitted=0.5)  # it stands for all pairs

    def request(self, setting: Setting, requests: Requests) -> None:
        for first, second in _pairs(setting):
            products = np.vstack([row * second.rows() for row in first.rows()])
            requests.mean.add_together((self.name, first.name, second.name), products)

    def _strengths(self, outputs: Outputs) -> dict[Name, Floats]:
        scores = outputs.together(self.name)
        # Few samples can pay for an interaction of many columns, so it gets less of the level.
        return {
            pair: normal_deviate(chi_square(z), z.shape[1]).clip(0) ** 2 - 2 * np.log(z.shape[1])
            for pair, z in scores.items()
        }

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        if pairs := self._strengths(outputs):
            about = max(pairs, key=lambda pair: pairs[pair][0])
            weight = self.weight.of(setting) * min(1, (1 + len(pairs)) / 4)  # in full from 3 pairs
            values = np.max(list(pairs.values()), axis=0)
            yield Check(self.name, weight, values, about=about, label="largest")

    def _finding(self, pair: Name, evidence: Evidence) -> Finding:
        about = tuple(evidence.setting.term(name).name for name in pair)
        subjects = (evidence.setting.term(name) for name in pair)
        z, both = (
            evidence.outputs.together(self.name)[pair],
            " and ".join(term.name if term.is_categorical else term.subject for term in subjects),
        )
        cause = evidence.cause_along(f"an interaction of {both}", about)
        check = Check(self.name, 0, chi_square(z), about=about)
        if z.shape[1] == 1:
            product = f"the product of {both}"
            return evidence.slope(check, z[0, 0], product, cause=cause, kind="interaction")
        size = evidence.excess(check)
        text = (
            f"The residuals differ between combinations by about {figure(size, 2)} standard "
            "deviations."
        )
        finding = Finding(
            self.name, cause, f"misfit {figure(size, 2)} sd", text, kind="interaction"
        )
        return replace(finding, about=about, size=size, gap=gap_of(size))

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        return self._finding(check.about, evidence)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return not evidence.needs_recalibration

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        pairs = {pair: z[0] for pair, z in self._strengths(evidence.outputs).items()}
        ranked = sorted(pairs, key=lambda pair: -pairs[pair])[:_MOST_FITTED]
        for pair in (pair for pair in ranked if pair == ranked[0] or pairs[pair] > _WORTH_A_FIT):
            first, second = map(evidence.setting.term, pair)
            # A check that rejects after adjustment has already paid for its search.
            paid = pair == ranked[0] and evidence.rejects(check)
            yield Proposal(
                self._finding(pair, evidence),
                Change((Product.term(first.main, second.main),)),
                charge=0 if paid else 2 * np.log(len(pairs)),
                words=saying(partial(_in_words, first, second)),
                cost=first.width * second.width,
                score=chi_square(evidence.outputs.together(self.name)[pair])[0],
                alters=first.columns + second.columns,
            )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        """One line for each level, or half, of one covariate, along the other."""
        rows = result._tested
        terms = [covariate_named(rows.sample, name) for name in finding.about]
        across, lines = sorted(terms, key=lambda term: (not term.is_curved, -term.width))
        scores, sides = normal_scores(rows.lower, rows.upper)[0], _sides(lines.values, lines)
        names = lines.level_names(rows.sample) or ["low", "high"]
        bars = result._method != "flips"  # they take the rows as independent
        for k, side in enumerate(np.unique(sides)):
            chosen, style = (
                sides == side,
                (PALETTE[k % len(PALETTE)], f"{lines.name}: {names[side]}"),
            )
            in_groups(ax, across.values[chosen], scores[chosen], groups=5, style=style, errors=bars)
        name_levels(ax, across.level_names(rows.sample), across.values)
        ax.axhline(0, color="black", lw=0.6)
        label(ax, finding, across.name, "mean normal score" + " ± 2 s.e." * bars)
