"""Acerbi and Szekely's Z1 and Z2 (2014), and their minimally biased test."""

from varcli.evaluation.backtests import BacktestResult, sampled_p
from varcli.evaluation.es import simulation
from varcli.evaluation.es.samples import ScaledLosses, of_shortfall


def z1(tail: ScaledLosses) -> BacktestResult:
    """1 - the mean over failures of loss / ES; negative if ES is too low (Acerbi and Szekely)."""
    if tail.hits == 0:
        return BacktestResult(reason="no hits")
    mean = float(tail.residual.mean())
    return BacktestResult(-mean, exact_p=sampled_p(mean, tail.simulated_moments[0]))


def z2(tail: ScaledLosses) -> BacktestResult:
    """1 - the sum over failures of loss / (n level ES), which their number moves too."""
    total = tail.hits + float(tail.residual.sum())
    count, depth, _ = simulation.depth_sums(tail.n, tail.level, tail.nu)
    simulated = count + tail.typical_gap * (depth - count)
    return BacktestResult(1 - total / (tail.n * tail.level), exact_p=sampled_p(total, simulated))


def minimally_biased(tail: ScaledLosses) -> BacktestResult:
    """The mean of (ES - VaR - max(loss - VaR, 0) / level) / ES, which a wrong VaR moves least."""
    excess = float((tail.residual + tail.hit_gap).sum())
    statistic = float(tail.gap.mean()) - excess / (tail.n * tail.level)
    _, depth, _ = simulation.depth_sums(tail.n, tail.level, tail.nu)
    simulated = tail.typical_gap * (depth / (tail.n * tail.level) - 1)
    return BacktestResult(statistic, exact_p=sampled_p(-statistic, simulated))


TESTS = [of_shortfall(f"acerbi_szekely_{one.__name__}", one) for one in (z1, z2, minimally_biased)]
