"""The models that an experiment can name."""

from varcli.models.catalogue import register
from varcli.models.caviar.model import Caviar
from varcli.models.combination.model import Combine
from varcli.models.component.model import Auto, Component
from varcli.models.core.contract import Model
from varcli.models.correlation.model import Ccc, Dcc
from varcli.models.ews.model import Ews
from varcli.models.fhs.model import FilteredHistorical
from varcli.models.from_file import FromFile
from varcli.models.historical.age_weighted import AgeWeighted
from varcli.models.historical.plain import Historical
from varcli.models.joint.model import CaviarEs, GarchFz, Gas
from varcli.models.msf.model import MsfSbekk, SvGarch
from varcli.models.realized.model import RealizedGarch
from varcli.models.variance.ewma import Ewma
from varcli.models.variance.vcv import VarianceCovariance
from varcli.models.volatility.long_memory import Figarch, Harch
from varcli.models.volatility.model import AparchModel, EgarchModel, GarchModel, GjrModel

__all__ = ["MODELS", "kinds_of_entry", "register"]

# By name in lower case. `register` adds those of users.
MODELS: dict[str, type[Model]] = {
    "auto": Auto,
    "hs": Historical,
    "brw": AgeWeighted,
    "fhs": FilteredHistorical,
    "vcv": VarianceCovariance,
    "ewma": Ewma,
    "garch": GarchModel,
    "gjr": GjrModel,
    "egarch": EgarchModel,
    "aparch": AparchModel,
    "figarch": Figarch,
    "harch": Harch,
    "component": Component,
    "realized_garch": RealizedGarch,
    "ccc": Ccc,
    "dcc": Dcc,
    "caviar": Caviar,
    "caviar_es": CaviarEs,
    "gas": Gas,
    "garch_fz": GarchFz,
    "sv_garch": SvGarch,
    "msf_sbekk": MsfSbekk,
    "ews": Ews,
    "combine": Combine,
}


def kinds_of_entry() -> dict[str, type[Model]]:
    """What an entry of the grid may be: a model, or `file`, which forecasts nothing itself."""
    return MODELS | {"file": MODELS.get("file", FromFile)}
