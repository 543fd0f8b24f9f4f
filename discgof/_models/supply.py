"""What a model or a forecast can tell the checks about each row, beside its interval."""

from enum import Flag, auto


class Supply(Flag):
    """A check that needs more than is supplied is not made."""

    INTERVALS = 0
    INDEX = auto()  # one number that the row's distribution rises with
    SCORES = auto()  # the derivative of the row's log-likelihood in that index
    CHANCE_OF_ZERO = auto()
    CDF = auto()  # at any value
