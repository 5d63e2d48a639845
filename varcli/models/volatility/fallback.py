"""A second opinion from arch, for a window on which our optimiser never converges."""

import warnings
from typing import Any

import numpy as np

from varcli.arrays import Floats
from varcli.models.distributions import ERRORS, ErrorFamily
from varcli.models.volatility.aparch import Aparch
from varcli.models.volatility.egarch import Egarch
from varcli.models.volatility.figarch import Figarch
from varcli.models.volatility.garch import Garch
from varcli.models.volatility.specification import Specification
from varcli.models.volatility.surface import Optimum, Surface


def arch_distribution(errors: ErrorFamily) -> Any:
    """arch's distribution with the same parameters, as they are reported, in the same order."""
    from arch import univariate

    distributions: dict[type, Any] = {
        type(ERRORS["normal"]): univariate.Normal,
        type(ERRORS["t"]): univariate.StudentsT,
        type(ERRORS["skewt"]): univariate.SkewStudent,
        type(ERRORS["ged"]): univariate.GeneralizedError,
    }
    return distributions[type(errors)]()


def arch_equivalent(specification: Specification, returns: Floats) -> Any:
    """arch's model with the same parameters in the same order, but for MA terms and pins."""
    from arch import univariate  # takes seconds, and is seldom needed

    process = specification.process
    volatility: Any
    if isinstance(process, Garch):
        volatility = univariate.GARCH(process.p, process.o, process.q)
    elif isinstance(process, Egarch):
        volatility = univariate.EGARCH(process.p, process.p, process.q)
    elif isinstance(process, Aparch):
        volatility = univariate.APARCH(process.p, process.p, process.q)
    elif isinstance(process, Figarch):
        volatility = univariate.FIGARCH(process.p, process.q, truncation=process.truncation)
    else:
        raise NotImplementedError(f"arch has no {process}")
    return univariate.ARX(
        returns,
        lags=specification.mean.ar or None,
        constant=specification.constant,
        volatility=volatility,
        distribution=arch_distribution(specification.errors),
        rescale=False,
    )


def from_arch(specification: Specification, estimates: Floats) -> Floats:
    """arch's parameters as our x."""
    values = [*([] if specification.constant else [0.0]), *estimates]
    lags = 1 + specification.mean.ar
    values[lags:lags] = [0.0] * specification.mean.ma
    return np.array([p.convert(v) for p, v in zip(specification.parameters, values, strict=True)])


def second_opinion(surface: Surface, tolerance: float) -> list[Optimum]:
    """arch's estimate, climbed further on our likelihood. Empty when it fails too."""
    specification, window = surface.specification, surface.window
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            model = arch_equivalent(specification, window.returns / window.deviation)
            result = model.fit(disp="off", show_warning=False)
        except (ValueError, ArithmeticError, NotImplementedError):
            return []
    if result.convergence_flag != 0:
        return []
    x = specification.rescaled(from_arch(specification, result.params.to_numpy()), window.deviation)
    optimum = surface.climb(specification.admit(x, window), None, tolerance)
    # The optimiser only improves on its start, so on the same model arch's convergence will do.
    same_model = not specification.mean.ma and specification.free == len(result.params)
    return [optimum] if optimum.converged or (same_model and optimum.value < np.inf) else []
