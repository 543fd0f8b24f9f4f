"""Changes to a sample's terms, as functions of that sample."""

from dataclasses import replace

from discgof._code.writer import write
from discgof._diagnosis.faults.nonlinear import in_forms
from discgof._sample.changes import Change, changed
from discgof._sample.covariates import covariates_of
from discgof._sample.own_rows import recognised
from discgof._terms.expressions import Product


def made(model, sample, edit):
    """The changed sample, and the code for it."""
    sample = recognised(sample)
    change = edit(sample)
    result = changed(model, sample, change)
    code, origin = write(model, sample, change, result)
    return replace(result.sample, origin=origin), code


def reform(place, *forms):
    def edit(sample):
        own = [one for one in covariates_of(sample) if not one.is_categorical][place]
        return in_forms(own, own.numbers(sample), forms, 4, sample)

    return edit


def cross(*places):
    return lambda sample: Change((Product.term(*(covariates_of(sample)[i].main for i in places)),))


def copy_to(home, part):
    def edit(sample):
        return Change(tuple(Product.term(c.main, home=home) for c in covariates_of(sample)[part]))

    return edit


def remove(place):
    return lambda sample: Change(drop=(sample.terms_of()[place],))
