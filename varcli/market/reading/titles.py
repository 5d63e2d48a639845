"""What a column's title says: the one table of synonyms, and a ticker joined to a field."""

import re
from collections.abc import Iterator
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from varcli.market.reading.cells import fold


class Role(StrEnum):
    """What a column holds, in the words that `varcli check` prints."""

    DATE = "date"
    OTHER_DATE = "other date or time"
    ID = "permanent id"
    TICKER = "ticker"
    NAME = "name or code"
    CLOSE = "close"
    OPEN = "open"
    HIGH = "high"
    LOW = "low"
    OTHER_PRICE = "other price"
    SIZE = "volume or size"
    RETURN = "return"
    LOG_RETURN = "log return"
    CHANGE = "change"
    SPLIT = "split ratio"
    FACTOR = "adjustment factor"
    DIVIDEND = "dividend"
    CURRENCY = "currency"
    COUNTER = "row number"
    OTHER = "other field"
    TEXT = "text"
    SERIES = "plain series"


IDENTIFIERS = (Role.ID, Role.TICKER, Role.NAME)
RANGE = (Role.OPEN, Role.HIGH, Role.LOW)
PRICES = (Role.CLOSE, *RANGE, Role.OTHER_PRICE)
RETURNS = (Role.RETURN, Role.LOG_RETURN)


class Meaning(NamedTuple):
    """The role that a title suggests."""

    role: Role
    rank: int = 0  # of two columns with one role, the lower rank is used
    adjusted: bool = False  # for splits and dividends, by the vendor
    weak: bool = False  # it could as well name an asset: LOW and VOL are tickers


UNKNOWN = Meaning(Role.SERIES, weak=True)


def _with(qualifiers: str, names: str) -> str:
    """Each name with each qualifier, before it and after it."""
    pairs = [(first, name) for first in qualifiers.split() for name in names.split()]
    return " ".join(f"{first}{name} {name}{first}" for first, name in pairs)


_ADJUSTED = (
    "adj adjusted fullyadjusted splitanddividendadjusted dividendadjusted divadj splitadjusted "
    "splitadj bereinigt bereinigter skorygowane skorygowana skorygowany ajuste ajustado qfq hfq"
)
_RAW = "unadj unadjusted raw nonadjusted"
_CLOSE = (
    "close closelast closing zamkniecie zamkniecia zaver inchidere schlusskurs schluss cloture "
    "cierre fechamento chiusura 收盘 收盘价 終値 tradeclose officialclose dlyclose cls "
    "last ostatnio ultimul dernier ultimo zuletzt ltp price cena kurs kurz pret px prc dlyprc "
    "prccd settle settlement nav midprice pxmid trdprc1 mid"
)
_OPEN = "open opening otwarcie otwarcia deschidere eroffnung erster ouverture apertura 开盘 始値"
_HIGH = "high highest najwyzszy max maksymalny maxim hoch plushaut maximo 最高 高値"
_LOW = "low lowest najnizszy min minimalny minim tief plusbas minimo 最低 安値"
_VOLUME = "volume vol wolumen wol volumen volum objem stuecke stuck 成交量 出来高"
_RETURN = "return returns ret rets rtn"

# Titles are spelt in lower case, without accents, spaces or punctuation; `%` is `pct`. Within a
# role, the preferred title comes first. A word such as "price" may stand before or after any.
_SYNONYMS = (
    (Role.DATE, "date dtyyyymmdd data datum datetime timestamp dates tradedate observationdate"),
    (Role.DATE, "datanotowania tradingdate tradingday businessdate valuationdate pricedate dt"),
    (Role.DATE, "asof asofdate positiondate datadate dlycaldt caldt timeperiod fecha 日期 日付"),
    (Role.DATE, "time day opentime timeopen unix unixtime unixtimestamp epoch"),
    (Role.OTHER_DATE, "closetime timeclose timehigh timelow lastupdated updated exdate"),
    (Role.OTHER_DATE, "maturity expiry expiration purchased acquired bought createdat updatedat"),
    (Role.OTHER_DATE, _with("date", "maturity expiry expiration purchase acquisition buy entry")),
    (Role.OTHER_DATE, _with("date", "settlement issue exdiv exdividend dividend earnings report")),
    (Role.TICKER, "ticker symbol simbol tickers symbols tic tscode 股票代码"),
    (Role.NAME, "asset instrument security stock walor spolka nazwa nazev name code kod ric"),
    (Role.ID, "permno permid secid gvkey figi isin sedol cusip"),
    (Role.NAME, "id series variable"),
    (Role.CLOSE, f"{_CLOSE} {_with(_RAW + ' bid', _CLOSE)} value"),
    (Role.OPEN, f"{_OPEN} prcod openprc {_with(_RAW + ' bid', _OPEN)}"),
    (Role.HIGH, f"{_HIGH} prchd high1 {_with(_RAW + ' bid', _HIGH)}"),
    (Role.LOW, f"{_LOW} prcld low1 {_with(_RAW + ' bid', _LOW)}"),
    (Role.OTHER_PRICE, "bid ask vwap wap avg average bidlo askhi 52weekhigh 52weeklow 52wh 52wl"),
    (Role.OTHER_PRICE, _with("prev previous pre prior ask", "close open high low")),
    (Role.SIZE, f"{_VOLUME} {_with(_ADJUSTED + ' total tick trading quote base dollar', _VOLUME)}"),
    (Role.SIZE, "marketcap marketcapitalization marketcapitalisation mktcap curmktcap mcap cap"),
    (Role.SIZE, "marketvalue mktval mv dlycap kapitalizacja aum netassets totalnetassets"),
    (Role.SIZE, "sharesoutstanding shrout cshoc cshtrd shares sharestraded numberofshares qty"),
    (Role.SIZE, "openinterest openint oi lop turnover obrot obroty umsatz amount tradedvalue"),
    (Role.SIZE, "trades count tradecount numtrades ntrades nooftrades numberoftrades transactions"),
    (Role.SIZE, "liczbatransakcji 成交额 acvoluns unitsoutstanding fundsize"),
    (Role.RETURN, f"{_RETURN} dlyret {_with('daily simple total pct percent 1d', _RETURN)}"),
    (Role.RETURN, f"{_with('pct percent', 'change chg zmiana')} stopazwrotu rendite 涨跌幅"),
    (Role.RETURN, "retadjusted retclosing"),
    (Role.LOG_RETURN, f"{_with('log ln dailylog', _RETURN)} logreturnpct"),
    (Role.CHANGE, f"change chg netchange diff zmiana retx {_with('cum cumulative', _RETURN)}"),
    (Role.SPLIT, "stocksplits splits split splitratio splitcoefficient splitfactor stocksplit"),
    (Role.FACTOR, "adjfactor adjustmentfactor cumulativeadjustmentfactor cfacpr ajexdi"),
    (Role.DIVIDEND, "dividends dividend div divcash dividendamount exdividend capitalgains"),
    (Role.CURRENCY, "currency ccy crncy curcdd currencycode waluta wahrung mena moneda devise"),
    (Role.OTHER, "per period interval spread ignore"),
)
_ADJUSTED_SYNONYMS = (
    (Role.CLOSE, f"{_with(_ADJUSTED, _CLOSE)} {_ADJUSTED} aclose totreturnindexgrossdvds"),
    (Role.OPEN, _with(_ADJUSTED, _OPEN)),
    (Role.HIGH, _with(_ADJUSTED, _HIGH)),
    (Role.LOW, _with(_ADJUSTED, _LOW)),
)
# These are weak, like every title of up to four Latin letters: funds and indices bear them.
_COMMON_WORDS = {
    *("value", "shares", "count", "amount", "turnover", "average", "spread", "change"),
    *("dividend", "period", "opening", "maxim", "minim"),
}
_FILLERS = re.compile(r"^(?:price|px|kurs|cena|day|daily)|(?:prices?|px|pric)$")
_INDICATOR = re.compile(r"(?:sma|ema|wma|ma|rsi|atr)\d{1,3}")
_WORD = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[^\W\d_][^\W\d_A-Z]*|\d+|%")
_NUMBERING = re.compile(r"^\d[a-z]?\. ")
_AROUND_TICKER = " \t_.-:|/,;()[]<>'\"\u2013\u2014"
_LONGEST_FIELD = 5  # words


def _meanings() -> dict[str, Meaning]:
    meanings: dict[str, Meaning] = {}
    for adjusted, table in ((True, _ADJUSTED_SYNONYMS), (False, _SYNONYMS)):
        for role, titles in table:
            for title in titles.split():
                short = len(title) <= 4 and title.isascii() and title not in ("mv", "mcap")
                weak = short or title in _COMMON_WORDS
                meanings.setdefault(title, Meaning(role, len(meanings), adjusted, weak))
    return meanings


_MEANINGS = _meanings()


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning:
    """The meaning of a whole title, such as `<Adj. Close*>` or `5. adjusted close`."""
    key = re.sub(r"[\W_]", "", fold(_NUMBERING.sub("", title)).replace("%", "pct"))
    if key in _MEANINGS:
        return _MEANINGS[key]
    if _INDICATOR.fullmatch(key):
        return Meaning(Role.OTHER, weak=True)
    bare = _MEANINGS.get(_FILLERS.sub("", key), UNKNOWN)
    # "Stock price" is a price of the ticker `Stock`, and no column of names.
    return UNKNOWN if bare.role in (*IDENTIFIERS, Role.DATE, Role.OTHER_DATE) else bare


def says_adjusted(title: str) -> bool:
    """Whether any word of a title means adjusted, as in `Close, adjusted for splits`."""
    words = {fold(word) for word in _WORD.findall(title)}
    return bool(words & {*_ADJUSTED.split()}) and not words & {"un", "not", "non"}


class Joined(NamedTuple):
    """A title taken apart into a ticker and a field."""

    ticker: str
    meaning: Meaning
    ticker_first: bool


def ways_to_split(title: str) -> Iterator[Joined]:
    """Each end of a title that is a field, as in `AAPL.Close` and `('Adj Close', 'AAPL')`."""
    title = _NUMBERING.sub("", title)
    words = [word.span() for word in _WORD.finditer(title[:200])]
    sizes = range(min(len(words), _LONGEST_FIELD), 0, -1)
    cuts = {True: [words[-size][0] for size in sizes], False: [words[n - 1][1] for n in sizes]}
    for ticker_first, places in cuts.items():
        for cut in places:
            ticker, field = title[:cut], title[cut:]
            if not ticker_first:
                ticker, field = field, ticker
            meaning, ticker = meaning_of(field), bare_ticker(ticker)
            if ticker and meaning is not UNKNOWN and meaning.role not in IDENTIFIERS:
                yield Joined(ticker, meaning, ticker_first)
                break


def possible_tickers(title: str) -> list[str]:
    """What stands before or after each separator in a title, the longest first."""
    cuts = [found.start() for found in re.finditer(r"[\W_]+", title[:200])]
    parts = [*(title[:cut] for cut in cuts), *(title[cut:] for cut in cuts)]
    return sorted((one for one in map(bare_ticker, parts) if one), key=len, reverse=True)


def bare_ticker(text: str) -> str:
    """Without the separators around it, or an index's `^`. Brackets that pair up are kept."""
    bare = text.strip(_AROUND_TICKER).lstrip("^").replace("', '", " ")
    return bare + (")" if bare.count("(") > bare.count(")") else "")


def is_loss(title: str) -> bool:
    """Whether a column of outcomes says that it is positive for a loss."""
    said = title.casefold()
    if re.search(r"loss(es)?\W+((is|are|as) )?positive", said):
        return True
    words = {*re.findall(r"[^\W\d_]+", said)}
    gains = {"profit", "gain", "gains", "pnl", "pl", "p", "return", "returns", "ret", "negative"}
    return bool(words & {"loss", "losses"}) and not words & gains
