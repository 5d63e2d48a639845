"""The page on a phone and on paper, in a real browser, and its chart against the ledger."""

import re

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.experiments import frame, garch_returns, prices_of
from tests.reporting.test_browser import browser as browser

PHONE = {"width": 390, "height": 844}
NIGHTS = 4


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    """An ordinary fund of two desks on a bad night: a late price, a hit and a breach."""
    folder = tmp_path_factory.mktemp("fund")
    prices = frame(prices_of(garch_returns(330, assets=12, seed=6)))
    rates = prices.pop("L").rename("XTS").to_frame() ** 0.3
    prices.iloc[-1] *= 0.93
    prices.iloc[-1, 3] = np.nan
    shares = dict.fromkeys(prices, 30000)
    put = {"type": "option", "right": "put", "underlying": "A", "volatility": "20%"}
    put |= {"strike": prices["A"].iloc[-1], "expiry": prices.index[-1] + pd.Timedelta(days=90)}
    keys = {
        "fx": {"rates": rates, "per": "EUR"},
        "currencies": {"B": "XTS"},
        "instruments": {"PUT": put, "FUTURE": {"type": "future", "underlying": "C"}},
        "portfolios": {
            "shares": {"units": shares, "currency": "EUR"},
            "derivatives": {"units": {"PUT": 9000, "FUTURE": -9000}, "currency": "EUR"},
            "fund": {"sum": ["shares", "derivatives"], "benchmark": "index", "group_by": "type"},
            "index": {"weights": {"A": 1}, "value": 1e7, "currency": "EUR"},
        },
        "stress": [{"name": "crash", "moves": {"A": "-20%"}, "propagate": True}],
        "gates": {"rule": "ucits", "portfolios": "fund", "max_var": "5%"},
        "models": {"model": "fhs", "paths": 1000, "name": "fhs"},
    }
    for day in prices.index[-NIGHTS:]:
        results = varcli.forecast(
            **keys, prices=prices[:day], window=300, levels=0.01, jobs=1, out=folder
        )
    return results, folder / "forecast.html"


@pytest.fixture
def page(browser, fund):
    page = browser.new_page(viewport=PHONE, offline=True)
    page.goto(fund[1].as_uri())
    yield page
    page.close()


def test_the_first_screen_of_a_phone_has_the_answer(page):
    for words in ("Late price: D", "OVER its UCITS limit", "EXCEEDED", "VaR rose", "main drivers"):
        box = page.get_by_text(words).first.bounding_box()
        assert box["y"] + box["height"] < PHONE["height"] - 150, words  # the browser's own bars
    widths = "[document.documentElement, ...document.querySelectorAll('.scroll')]"
    assert page.evaluate(f"{widths}.every(part => part.scrollWidth <= part.clientWidth)")
    assert page.locator("script, svg, img").count() == 0


def test_it_is_one_sheet_and_no_table_is_cut(page):
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 1000})  # A4 within its margins
    tables = "[...document.querySelectorAll('.scroll')]"
    assert page.evaluate(f"{tables}.every(part => part.scrollWidth <= part.clientWidth)")


def test_the_chart_is_to_scale(page, fund):
    rows = fund[0].ledger.query("portfolio == 'fund' and horizon == 1").dropna(subset="realized")
    axis = page.locator(".chart tr").nth(1).bounding_box()["y"]
    depths = [mark.bounding_box()["y"] - axis for mark in page.locator(".chart .var").all()]
    last = page.locator(".chart .hit").last.bounding_box()
    pixels = (last["y"] + last["height"] - axis) / -rows["realized"].iloc[-1]
    assert len(depths) == NIGHTS - 1
    assert depths == pytest.approx((pixels * rows["var"]).tolist(), abs=1.5)
    assert page.locator(".chart td:has(.hit)").count() == rows["hit"].sum()
