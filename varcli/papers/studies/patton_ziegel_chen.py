"""Patton, Ziegel and Chen (2019): ten models of VaR and ES on four indices, in percent."""

import math
from collections.abc import Iterator

from varcli.papers.study import Conclusion, Figures, Place, Run

# Their names by ours.
INDICES = {"SP500": "S&P 500", "DJI": "DJIA", "N225": "Nikkei", "FTSE": "FTSE"}
MODELS = {
    "hs-125": "Rolling 125",
    "hs-250": "Rolling 250",
    "hs-500": "Rolling 500",
    "garch-dist": "GARCH-normal",
    "garch-skewt": "GARCH-skew t",
    "garch-empirical": "GARCH-empirical",
    "gas-two_factor": "GAS-2F",
    "gas-one_factor": "GAS-1F",
    "garch_fz": "GARCH-FZ",
    "gas-hybrid": "Hybrid",
}
TABLES = {0.05: "9", 0.025: "S5"}
LOG_PERCENT = math.log(100)  # what FZ0 gains when returns are in percent


def from_print() -> Figures:
    return {}


def figures(run: Run) -> Figures:
    found: dict[Place, float] = {
        (TABLES[row["level"]], MODELS[row["model"]], INDICES[row["portfolio"]]): (
            row["fz0"] + LOG_PERCENT
        )
        for row in run.results["losses"].to_dict("records")
    }
    if run.name == "pzc-sp500":
        fits: dict[str, dict[str, float]] = {name: {} for name in MODELS.values()}
        for row in run.results["fits"].to_dict("records"):
            fits[MODELS[row["model"]]][row["parameter"].removesuffix("_long_0.05")] = row["value"]
        garch = _garch(fits["GARCH-skew t"], mean=fits["GARCH-FZ"]["mu"])
        found |= {("7", row, "S&P 500"): value for row, value in garch.items()}
        for model, fitted in (
            ("GAS-1F", _one_factor(fits["GAS-1F"])),
            ("Hybrid", _one_factor(fits["Hybrid"])),
            ("GAS-2F", _two_factors(fits["GAS-2F"])),
            ("GARCH-FZ", _garch_fz(fits["GARCH-FZ"], fits["GARCH-normal"]["omega"])),
        ):
            fitted["Average loss"] = fits[model]["loss"] + LOG_PERCENT
            found |= {("8", row, model): value for row, value in fitted.items()}
    return found


def _garch(fit: dict[str, float], mean: float) -> dict[str, float]:
    return {
        "Mean": 100 * mean,
        "omega": 1e4 * fit["omega"],
        "beta": fit["beta1"],
        "alpha": fit["alpha1"],
        "Degrees of freedom": fit["tail_nu"],
        "Skewness": fit["tail_skew"],
    }


def _one_factor(fit: dict[str, float]) -> dict[str, float]:
    """In percent, the hybrid's ln|y| is higher, which a and b make up for."""
    unit = 100 ** (1 - fit.get("delta", 0.0) / (1 - fit["beta"]))
    return fit | {"a": unit * fit["a"], "b": unit * fit["b"]}


def _two_factors(fit: dict[str, float]) -> dict[str, float]:
    terms = {"w": ("w", 100), "b": ("b", 1), "a_v": ("on_var", 1), "a_e": ("on_es", 1)}
    return {
        f"{equation} {theirs}": unit * fit[f"{equation.lower()}_{ours}"]
        for equation in ("VaR", "ES")
        for theirs, (ours, unit) in terms.items()
    }


def _garch_fz(fit: dict[str, float], omega: float) -> dict[str, float]:
    """The same forecasts, written with the omega of the GARCH fit, as their table has them."""
    ratio = omega / fit["omega"]
    multiples = {name: fit[name] / math.sqrt(ratio) for name in ("a", "b")}
    return fit | multiples | {"gamma": ratio * fit["gamma"]}


def conclusions(run: Run | None, figures: Figures) -> Iterator[Conclusion]:
    """What their Table 9 shows, index by index."""
    indices = [INDICES[name] for name in run.plan.origins] if run else []
    for index in indices:
        loss = {model: figures["9", model, index] for model in MODELS.values()}
        order = sorted(loss, key=loss.__getitem__)
        yield Conclusion(
            f"At 5%, the three rolling windows are the worst models of the {index}",
            all(model.startswith("Rolling") for model in order[-3:]),
            ", ".join(f"{model} {loss[model]:.3f}" for model in order[-4:]),
        )
        yield Conclusion(
            f"At 5%, a model that is fitted by FZ0 is the best of the {index}",
            not order[0].startswith(("Rolling", "GARCH-")) or order[0] == "GARCH-FZ",
            ", ".join(f"{model} {loss[model]:.3f}" for model in order[:3]),
        )
