"""The built-in measures and their mixtures, as sums of terms of one form."""

from typing import NamedTuple

from riskplan.risk.hmcr import HMCR
from riskplan.risk.measure import RiskMeasure, parts_of
from riskplan.risk.tail import CVaR, Expectation, WorstCase


class Term(NamedTuple):
    """`share * min over eta of (eta + ||(X - eta)+||_p / tail)`: the mean if `tail` is 1, the worst case if 0."""

    share: float
    tail: float
    p: float = 1.0


def decompose(risk: RiskMeasure) -> list[Term] | None:
    """The terms that have a share, or None if `risk` holds a measure of the user's own."""
    terms = []
    for share, measure in parts_of(risk):
        # A subclass may mean something else, so the types must match exactly.
        if type(measure) is HMCR:
            terms.append(Term(share, 1 - measure.alpha, measure.p))
        elif type(measure) is CVaR:
            terms.append(Term(share, 1 - measure.alpha))
        elif type(measure) in (Expectation, WorstCase):
            terms.append(Term(share, float(type(measure) is Expectation)))
        elif share > 0:
            return None
    return [term for term in terms if term.share > 0]
