"""Recipe 2 beyond one day: what carries over between days, and a drift that is not known.

Recipe 1 keeps half of the window's drift for certain. But a window's drift is mostly luck, and
after a boom it hides risk. Here it is kept only if it is beyond doubt, as a money market fund's is.
The last year's trend may go on or reverse, so it mainly widens the forecast.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats
from varcli.models.component.filter import Components
from varcli.models.core.carry_over import WILDEST, added_variances, autocorrelations, belief
from varcli.models.core.filtered import FilterTimesTail
from varcli.models.core.horizons import Simulates
from varcli.models.core.origin import Origin
from varcli.numerics.compiled import kernel

_YEAR = 250
_EVEN_ODDS = 4.0  # standard errors, at which a window's drift is as likely real as not
_TREND_KEPT = 0.25
_TREND_DAYS = 20  # for which a drift of the trend's size, up or down, may last


class Outlook(NamedTuple):
    """What a series of standardised moves says of the days to come."""

    drift: float  # of each day
    autocorrelation: float  # at one day
    variances: Floats  # what each day adds to the variance of the sum


def outlook(z: Floats, days: int) -> Outlook:
    moved, correlations = z != 0, autocorrelations(z)
    bounded = z.clip(-WILDEST, WILDEST)
    mean = float(z.sum()) / max(count := int(moved.sum()), 1)
    lasting = mean * belief(mean * math.sqrt(count), _EVEN_ODDS)
    trend = float((bounded - lasting)[-_YEAR:] @ moved[-_YEAR:]) / _YEAR
    doubt = 2 * trend**2 * np.minimum(np.arange(days), _TREND_DAYS)
    variances = added_variances(correlations, days) + doubt
    return Outlook(lasting + _TREND_KEPT * trend, correlations.item(0), variances)


@kernel
def _carry_over(shocks: Floats, shares: Floats, means: Floats) -> None:
    """Add to each day its mean, and `shares[k]` of the shock k + 1 days before it.

    A shock of zero is a day without a trade, and stays so.
    """
    days, paths = shocks.shape
    added = np.empty(paths)
    for day in range(days - 1, -1, -1):
        added[:] = means[day]
        for k in range(min(day, len(shares))):
            share, earlier = shares[k], shocks[day - 1 - k]
            for i in range(paths):
                added[i] += share * earlier[i]
        today = shocks[day]
        for i in range(paths):
            today[i] += added[i] if today[i] != 0 else 0.0


@dataclass(frozen=True)
class _Carrying:
    """The filters, driven by a moving average of the shocks whose sums vary as `outlook` says."""

    components: Components
    shock_mean: float  # recipe 1's drift, which is taken out

    def simulate(self, shocks: Floats) -> Floats:
        state, own = self.components, self.components.autocorrelation
        ahead = outlook(state.bounded_z, _TREND_DAYS + 1)
        # The shocks are residuals, which lack what the filters' own autocorrelation explained.
        residual_variance = 1 - 2 * own * ahead.autocorrelation + own * own
        effects = np.append(1.0, np.sqrt(ahead.variances[1:] / residual_variance))
        means = ahead.drift - self.shock_mean * effects.take(np.arange(len(shocks)), mode="clip")
        means[0] += ahead.autocorrelation * state.last_z
        _carry_over(shocks, np.diff(effects), means)
        return replace(state, autocorrelation=0.0).simulate(shocks)


class WithOutlook(FilterTimesTail):
    def simulator(self, origin: Origin) -> Simulates:
        components, tail = (origin.states[estimator.key] for estimator in self.estimators)
        return _Carrying(components, float(tail.law.values.mean()))
