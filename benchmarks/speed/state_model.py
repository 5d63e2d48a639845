"""A daily refit of the EWS state model: five regressors, and a window that grows from 1000 days."""

import time
from collections.abc import Iterator

import numpy as np
import statsmodels.api as sm

from benchmarks import peer
from benchmarks.speed.measurement import Measurement
from varcli.models.ews.state import StateModel
from varcli.models.origin import Origin, Position

DAYS, PEER_EVERY, NAMES = range(1000, 1500), 10, tuple("abcde")
CLOGLOG = sm.families.Binomial(sm.families.links.CLogLog())
PEERS = {
    "logit": lambda y, x: sm.Logit(y, x).fit(disp=False),
    "probit": lambda y, x: sm.Probit(y, x).fit(disp=False),
    "cloglog": lambda y, x: sm.GLM(y, x, CLOGLOG).fit(),
}


def measure() -> Iterator[Measurement]:
    returns = peer.sp500_returns()[2000:3600]
    last = np.roll(returns, 1)
    known = np.column_stack(
        [last, abs(last), np.roll(last, 1), abs(np.roll(last, 1)), last.cumsum()]
    )
    position = Position("SP500", ("SP500",), False, False, False, False, NAMES)
    unused = np.empty(0)

    def origin(day: int) -> Origin:
        return Origin(position, returns[:day], unused, unused, unused, 0, (0, 0), known[: day + 1])

    for link, fit in PEERS.items():
        model = StateModel(link, False, 0.1, "long", "historical", True, NAMES)
        model.fit(origin(DAYS[0]), None)  # compiling is not charged
        state, ours, start = None, [], time.process_time()
        for day in DAYS:
            state = model.fit(origin(day), state)
            ours.append(state.named["state_loglik"])
        middle, theirs = time.process_time(), []
        for day in DAYS[::PEER_EVERY]:
            seen = returns[1:day]
            states = seen <= np.quantile(seen, 0.1, method="inverted_cdf")
            theirs.append(fit(states * 1.0, np.insert(known[1:day], 0, 1.0, axis=1)).llf)
        peer_seconds = (time.process_time() - middle) / len(theirs)
        gap = np.abs(np.subtract(ours[::PEER_EVERY], theirs)).max()
        seconds = (middle - start) / len(DAYS)
        accuracy = f"loglik within {gap:.0e}"
        case = f"refit {link}, warm"
        yield Measurement(case, "statsmodels cold", seconds, peer_seconds, accuracy, gap < 1e-6)
