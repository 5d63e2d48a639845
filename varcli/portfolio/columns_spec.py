"""A portfolio's `columns`: what its file cannot say for itself."""

from pydantic import Field

from varcli.market.key_types import Text, Texts
from varcli.options import Options


def _column(holds: str) -> Text | None:
    return Field(default=None, description=f"The column of {holds}.")


class ColumnsSpec(Options):
    """Each column is given by its title, or by its number from 1."""

    asset: Text | None = _column("the names under which the data has the assets' prices")
    units: Text | None = _column("the units that are held or traded")
    value: Text | None = _column("the money in each position")
    weight: Text | None = _column("the weights")
    date: Text | None = _column("the dates of the snapshots, or of the trades")
    portfolio: Text | None = _column("the portfolios' names")
    side: Text | None = _column("long and short, or of buy and sell")
    price: Text | None = _column("the file's own prices, against which the data's are checked")
    notional: Text | None = _column("the notional amounts, which show a contract's size")
    multiplier: Text | None = _column("the contract sizes")
    currency: Text | None = _column("the currencies of the assets' prices")
    value_currency: Text | None = _column("the currencies of the values, or one currency's code")
    type: Text | None = _column("the types of instrument, such as `future`")
    right: Text | None = _column("put and call")
    strike: Text | None = _column("the options' strikes")
    expiry: Text | None = _column("the expiry dates")
    underlying: Text | None = _column("the underlyings")
    volatility: Text | None = _column("the options' volatilities")
    coupon: Text | None = _column("the bonds' coupons")
    maturity: Text | None = _column("the bonds' maturities")
    lot: Texts = Field(
        default=(),
        description="The columns that tell one asset's lots or accounts apart. Those add up.",
    )
    ignore: Texts = Field(default=(), description="Columns that are not to be read.")
    buy: Texts = Field(default=(), description="Further words for a purchase or a long position.")
    sell: Texts = Field(default=(), description="Further words for a sale or a short position.")
    skip: Texts = Field(
        default=(), description="Texts that mark a row as no position and no trade, in any column."
    )
    names: dict[Text, Text] = Field(
        default={},
        description="A mapping from the name of an asset or an underlying in the file to its name "
        "in the data, or to `cash`.",
    )
    volatilities: dict[Text, Text] = Field(
        default={},
        description="The `volatility` of the options that the file describes, by their underlying, "
        "as in `{SPX: VIX}`. It outranks a column.",
    )

    def titles(self) -> dict[str, str]:
        """For each role that was given a single column."""
        return {role: title for role, title in self if isinstance(title, str)}
