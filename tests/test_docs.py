"""The manual's separate examples work, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

import varcli
from tests.experiments import frame, garch_returns, prices_of
from tests.manual import PAGES, ROOT, STUDY, WALKTHROUGHS, blocks, name
from varcli.cli.app import app

ASSETS = ["KGHM", "PEKAO", "WIG", "EURPLN", "WIBOR3M"]
# These need the network, a cluster or the papers' prices, and have tests of their own.
ELSEWHERE = re.compile("data fetch|--scheduler|reproduce|iorgulescu")


def examples(language):
    found = [
        (page.stem, block.text)
        for page in PAGES
        for block in blocks(page)
        if block.language == language and not block.file and page != STUDY
    ]
    return pytest.mark.parametrize("text", [text for _, text in found], ids=[n for n, _ in found])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The files that the examples name."""
    monkeypatch.chdir(tmp_path)
    prices = frame(prices_of(garch_returns(2000, assets=5, nu=6))).set_axis(ASSETS, axis=1)
    prices.index = prices.index.shift(3400, "B")
    prices.to_csv("market.csv")
    Path("quotes").mkdir()
    for asset in ASSETS:
        bars = {"Open": prices[asset].shift().bfill(), "Close": prices[asset]}
        pd.DataFrame(bars).to_csv(f"quotes/{asset}.mst")
    prices[["KGHM", "PEKAO"]][::250].round().to_csv("holdings.csv")
    rates = {
        "PLN": prices["EURPLN"] / 25,
        "CHF": prices["WIG"] / 100,
        "USD": prices["KGHM"] ** 0.05,
    }
    pd.DataFrame(rates).to_csv("eurofxref-hist.zip")
    pd.DataFrame(rates).to_csv("rates.csv")
    prices.assign(PnL=prices["KGHM"].diff(), VaR=3.0)[["PnL", "VaR"]].to_csv("desk.csv")
    rate = 3 + prices["WIBOR3M"] / 100
    files = {"closes": {"SPX": 40 * prices["WIG"]}, "vix": {"VIX": prices["PEKAO"] / 5}}
    files["yields"] = dict.fromkeys(["DGS3MO", "DGS2", "DGS10"], rate)
    files["energy"] = {"CL01": prices["KGHM"], "CL02": prices["KGHM"] + 1}
    files["nav"] = {"nav": 1e4 * prices["WIG"]}
    for stem, columns in files.items():
        pd.DataFrame(columns).to_csv(f"{stem}.csv")
    prices[::21][[]].to_csv("expiries.csv")
    Path("custodian.csv").write_text("ReportDate,Security ID,Nominal\n2008-01-02,KGHM,100\n")
    Path("blotter.csv").write_text("date,asset,side,units\n2008-01-02,KGHM,BUY,100\n")
    Path("trades.csv").write_text("portfolio,asset,units\nshares,SP500,-100\n")
    Path("contracts.csv").write_text("asset,units\nESM4,2\nHEDGE,1000\nT33,1000\nPUT,1\n")
    return tmp_path


@examples("yaml")
@pytest.mark.usefixtures("folder")
def test_experiments_run(text):
    """A fragment is completed with what it leaves out."""
    given = yaml.safe_load(text)
    experiment = {"models": given} if isinstance(given, list) else given
    if "data" not in experiment:
        experiment["data"] = {"prices": "market.csv", "assets": ASSETS[:2]}
        experiment.setdefault("portfolios", {"book": {"units": 1}})
    experiment.setdefault("models", ["hs", {"model": "garch", "dist": "t"}])
    experiment["backtest"] = experiment.get("backtest", {}) | {"forecasts": 2}
    if "portfolios" in given and "backtest" not in given:
        experiment["backtest"]["measure"] = "pnl"
    assert varcli.run(experiment, jobs=1).missing == 0


@examples("python")
def test_python_runs_as_a_script(text, tmp_path):
    (tmp_path / "example.py").write_text(f"import sys\nsys.path.insert(0, {str(ROOT)!r})\n{text}")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.usefixtures("folder")
def test_commands_run_in_the_order_of_the_pages():
    """They follow the README's, which make the results that several of them read."""
    pages = [page for page in PAGES if page not in (*WALKTHROUGHS[1:], STUDY)]
    scripts = [block.text for page in pages for block in blocks(page) if block.language == "sh"]
    lines = re.findall(r"(?m)^varcli (?!run configs/).*", "".join(scripts))
    commands = [line for line in lines if not ELSEWHERE.search(line)]
    assert len(commands) > 8
    for command in commands:
        words = shlex.split(command.partition(" > ")[0], comments=True)[1:]
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == 0, (command, done.stderr)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "data" / "README.md"], ids=name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    assert page.name == "README.md" or f"({name(page)})" in PAGES[0].read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
