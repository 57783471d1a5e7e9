"""How easily chance alone would make a candidate hold at so many episodes."""

from collections.abc import Sequence
from math import erfc, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from diagnostics.chart.packing import Flags, Floats, Ints
from diagnostics.patterns.candidates import Candidate
from diagnostics.patterns.moments import Design

# A lead holds for so many cases, and for this share of those that chance leaves unexplained.
FEWEST_HITS, _LEAST_EXCESS = 4, 0.25
# What holds most of the time says little, however sure it is.
_MOST_USUAL = 0.8
_LEAST_SPREAD = 0.3
_NORMAL = NormalDist()


class Comparison(NamedTuple):
    # Before the correction for all that was tried.
    chance: float = 1
    # The share of the control moments at which it held, and nothing had failed.
    usual: float = 0


def compare(candidate: Candidate, design: Design, given: Sequence[Candidate] = ()) -> Comparison:
    """Each case against its own controls, and only those that agree with it on all of `given`.

    If the candidate is of no account, a case is as likely to be any one of the moments in its row.
    """
    hits, is_known = candidate.at(design.cases)
    # Most candidates end here, before the far more numerous controls are looked at.
    if (hits & is_known).sum() < max(FEWEST_HITS, _LEAST_EXCESS * is_known.sum()):
        return Comparison()
    holds, usable = candidate.at(design.controls)
    usable = usable & design.usable
    for other in given:
        usable &= _level(other, design.controls) == _level(other, design.cases)[:, None]
    rows = is_known & usable.any(axis=1)
    hits, usable, holds = hits[rows], usable[rows], (holds & usable)[rows]
    if hits.sum() < FEWEST_HITS:
        return Comparison()
    shares = (holds.sum(axis=1) + hits) / (usable.sum(axis=1) + 1)
    expected = shares.mean()
    if expected > _MOST_USUAL or hits.mean() - expected < _LEAST_EXCESS * (1 - expected):
        return Comparison()
    chance = min(max(at_least(int(hits.sum()), shares), 1e-300), 0.5)
    z = _NORMAL.inv_cdf(chance) / sqrt(_spread(holds, usable, design.rest))
    clean = usable & design.clean[rows]
    usual = (holds & clean).sum(axis=1)[clean.any(axis=1)] / clean.sum(axis=1)[clean.any(axis=1)]
    return Comparison(_lower_tail(z), float(usual.mean()) if len(usual) else float(expected))


def at_least(count: int, shares: Floats) -> float:
    """The probability of at least so many hits, in independent tries with these probabilities."""
    distribution = np.ones(1)
    for share in shares:
        distribution = np.convolve(distribution, [1 - share, share])
    return float(distribution[count:].sum())


def _lower_tail(z: float) -> float:
    # NormalDist.cdf rounds to 0 far out, where strong leads still have to be ranked.
    return erfc(-z / sqrt(2)) / 2


def _level(candidate: Candidate, moments: Ints) -> Ints:
    holds, is_known = candidate.at(moments)
    return np.where(is_known, holds, -1)


def _spread(holds: Flags, usable: Flags, rest: float) -> float:
    """How many times more the count of hits varies than it would among independent cases.

    Each column is the same history of faults on other days. If faults come in bad spells and the
    candidate does too, like weather or a season, then the columns differ widely.
    """
    shares = (holds.sum(axis=1) / usable.sum(axis=1))[:, None]
    independent = (usable * shares * (1 - shares)).sum()
    if not independent:
        return 1
    spread = float(((usable * (holds - shares)).sum(axis=0) ** 2).sum() / independent)
    if spread >= 1:
        return spread
    # Less than 1 is believed only beyond the error of so few columns.
    return max(min(spread * (1 + sqrt(2 / holds.shape[1])), 1), rest, _LEAST_SPREAD)
