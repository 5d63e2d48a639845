"""The page in a real browser."""

import contextlib
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import varcli
from benchmarks.findings import as_file, sound_desks, with_fault
from tests.reporting.stored import HOSTILE, results_of, series
from varcli.reporting.html.page import render

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        reason = f"needs one of {', '.join(BROWSERS)} on the PATH"
        (pytest.fail if os.environ.get("VARCLI_REQUIRE_BROWSER") else pytest.skip)(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@contextlib.contextmanager
def opened(browser, folder, content):
    """Whatever a test does to the page, it must log nothing and ask for nothing but itself."""
    path = folder / "report.html"
    path.write_bytes(content)
    page, complaints, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    settled(page)
    yield page
    page.close()
    assert complaints == []
    assert {url.partition("#")[0] for url in requests} == {path.as_uri()}


def settled(page):
    page.wait_for_selector("body[aria-busy=false]", state="attached")
    assert not page.evaluate(
        "/NaN|undefined|Infinity/.test(document.querySelector('main').innerHTML)"
    )


def choose(page, menu, label):
    page.select_option(f"#{menu}", label=label)
    settled(page)


def test_every_section_follows_the_menus_and_names_stay_text(browser, tmp_path):
    frames = [
        series(seed=seed, portfolio=portfolio, model=model, scale=0.5 + place / 10)
        for seed, portfolio in enumerate(HOSTILE[:2])
        for place, model in enumerate(HOSTILE)
    ]
    results = results_of(*frames, caveats=["SIMULATED prices"], warnings=HOSTILE)
    days = pd.date_range("2020", periods=300)
    fit = {"portfolio": HOSTILE[1], "model": HOSTILE[0], "parameter": HOSTILE[1], "origin": days}
    results.tables["fits"] = pd.DataFrame(fit | {"value": np.linspace(0, 1, 300)})
    with opened(browser, tmp_path, render(results)) as page:
        assert page.is_hidden("#unscripted")
        assert page.inner_text("nav .label") == "SIMULATED"
        assert sorted(page.locator("#model option").all_text_contents()) == sorted(HOSTILE)
        choose(page, "portfolio", HOSTILE[1])
        choose(page, "model", HOSTILE[0])
        rows = frames[len(HOSTILE)]
        hits = (rows["realized"] < -rows["var"]).sum()
        assert page.locator("#outcomes [role=img] .hit").count() == hits
        assert page.locator("#ranking .chosen td").all_text_contents()[1:4] == [
            HOSTILE[0],
            "too many",
            str(hits),
        ]
        for section in "outcomes", "timeline", "zone", "capital", "parameters", "residuals":
            assert page.locator(f"#{section} [role=img]").count(), section
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        page.locator("#tables table").nth(3).wait_for()
        page.hover("#outcomes [role=img]")
        assert f"VaR {100 * rows['var'][0]:.2f}%" in page.inner_text("#outcomes output")
        assert page.locator("img, b, #x").count() == 0
        policy = page.get_attribute("meta[http-equiv=Content-Security-Policy]", "content")
        assert policy.startswith("default-src 'none';")
        assert "unsafe" not in policy


def test_awkward_results(browser, tmp_path):
    models = [
        series(model="right"),
        series(model="right", horizon=10).assign(pit=np.nan),
        series(model="failed").assign(var=np.nan, es=np.nan, pit=np.nan, status="failed"),
        series(model="pending", days=3).assign(realized=np.nan, pit=np.nan),
        series(model="one day", days=1),
        series(model="flat").assign(var=0.0, es=np.nan, realized=0.0, pit=1.0),
        series(model="wild").assign(var=np.where(np.arange(300) == 9, 1e30, 0.02)),
    ]
    models = [rows.assign(theoretical=rows["realized"]) for rows in models]
    with opened(browser, tmp_path, render(results_of(*models))) as page:
        assert "P&L attribution" in page.inner_text("#supervisory")
        for model in "failed", "pending", "one day", "flat", "wild":
            choose(page, "model", model)
        assert "runs off the chart" in page.inner_text("#outcomes")
        choose(page, "horizon", "10 days")
        assert "only for a horizon of 1 day" in page.inner_text("#zone")


@pytest.mark.parametrize("room", [0, 25_000])
def test_what_is_left_out_is_said_in_its_place(browser, tmp_path, room):
    frames = [
        series(seed=p, portfolio=f"P{p}", model=f"m{m}", scale=1 + m / 10).drop(columns="pit")
        for p in range(6)
        for m in range(8)
    ]
    with opened(browser, tmp_path, render(results_of(*frames), room=room)) as page:
        if room:
            choose(page, "model", page.locator("#model option").last.text_content())
        assert "left out" in page.inner_text("#outcomes")
        assert page.is_visible("#left-out")


@pytest.fixture(scope="module")
def bank():
    """Six desks over ten years. D2 has a frozen VaR, and D4 is red by its actual P&L alone."""
    desks = sound_desks("garch", 2500, 6)
    desks[2] = with_fault([desks[2]], "VaR frozen for 20 days")[0]
    desks[4]["Actual P&L"] *= 2
    table = as_file(desks)
    for number in range(8):  # enough for a wide table, and for marks in place of words
        table[f"a rather long name of a model {number} VaR"] = table["VaR"] * (1.05 + number / 20)
    results = varcli.evaluate(table, 0.01)
    return results, render(results)


def column(page, section, number):
    return page.locator(f"#{section} tbody td:nth-child({number})").all_text_contents()


def test_tables_sort_and_stay_sorted(browser, tmp_path, bank):
    with opened(browser, tmp_path, bank[1]) as page:
        first = column(page, "ranking", 2)
        page.click("#ranking th:text-is('hits')")
        hits = [*map(int, column(page, "ranking", 4))]
        assert hits == sorted(hits) != sorted(hits, key=str)
        page.press("#ranking th:text-is('hits')", "Enter")
        choose(page, "portfolio", "D1")
        expected = bank[0].coverage.query("portfolio == 'D1'")["hits"].sort_values(ascending=False)
        assert [*map(int, column(page, "ranking", 4))] == expected.tolist()
        page.click("#ranking th:text-is('hits')")
        choose(page, "portfolio", "D0")
        assert column(page, "ranking", 2) == first
        page.click("#findings th:text-is('severity')")
        assert column(page, "findings", 1)[0] == "low"


def test_the_overview_leads_to_a_detail_that_reload_and_back_keep(browser, tmp_path, bank):
    def chosen():
        settled(page)
        return page.inner_text("#outcomes .subject").partition(":")[0]

    with opened(browser, tmp_path, bank[1]) as page:
        before, link = chosen(), page.locator("#overview a[title^='D4, VaR:']")
        assert page.locator("#overview td a").count() == 6 * 9
        assert "red zone" in link.get_attribute("title")
        assert page.locator("#overview .fill-bad a[title^='D2, VaR:'][title*=frozen]").count()
        link.click()
        assert chosen() == "VaR on D4"
        assert -5 < page.locator("#ranking").bounding_box()["y"] < 100
        rows = bank[0].forecasts.query("portfolio == 'D4' and model == 'VaR'")
        assert (
            page.locator("#outcomes [role=img] .hit").count()
            == (rows["actual"] < -rows["var"]).sum()
        )
        assert page.locator("#outcomes [role=img] .other-hit").count() == rows["hit"].sum()
        page.reload()
        assert chosen() == "VaR on D4"
        page.go_back()
        page.wait_for_function("location.hash === ''")
        page.locator("#outcomes .subject", has_text=before).wait_for()
        page.goto(f"{page.url.partition('#')[0]}#portfolio=D9&model=VaR")
        page.locator("#unknown", has_text="no portfolio D9").wait_for()


def test_the_chart_zooms_and_reads_out_the_hit_that_is_pointed_at(browser, tmp_path, bank):
    rows = bank[0].forecasts.query("portfolio == 'D4' and model == 'VaR'")
    days = rows.loc[rows["actual"] < -rows["var"], "target"]
    with opened(browser, tmp_path, bank[1]) as page:
        page.click("#overview a[title^='D4, VaR:']")
        settled(page)
        chart, hits = (
            page.locator("#outcomes [role=img]"),
            page.locator("#outcomes [role=img] .hit"),
        )
        worst = int(rows.loc[days.index, "actual"].argmin())
        hits.nth(worst).hover(position={"x": 6, "y": 3}, force=True)
        assert page.inner_text("#outcomes output").startswith(
            f"{days.iloc[worst]:%Y-%m-%d}: actual"
        )
        box = chart.bounding_box()
        page.mouse.move(box["x"] + 500, box["y"] + 100)
        page.mouse.down()
        page.mouse.move(box["x"] + 600, box["y"] + 100)
        page.mouse.up()
        settled(page)
        page.reload()
        settled(page)
        span = [box.input_value() for box in page.locator("#outcomes input").all()]
        assert 300 < np.ptp(pd.to_datetime(span)).days < 400
        assert hits.count() == days.between(*span).sum() > 0
        for box, day in zip(page.locator("#outcomes input").all(), ("09-01", "11-30"), strict=True):
            box.fill(f"2008-{day}")
        page.click("#outcomes button:text-is('Show')")
        settled(page)
        assert page.url.endswith("from=2008-09-01&to=2008-11-30")
        assert "2008-10" in page.text_content("#timeline [role=img]")
        chart.dblclick()
        settled(page)
        assert hits.count() == len(days)


def test_the_print_has_every_desk_and_cuts_no_table(browser, tmp_path, bank):
    with opened(browser, tmp_path, bank[1]) as page:
        page.click("#tables summary:text-is('coverage')")
        page.locator("#tables table").wait_for()
        page.set_viewport_size({"width": 680, "height": 900})  # A4, less margins of 15 mm
        page.emulate_media(media="print")
        page.locator("#printed section").first.wait_for()
        assert page.locator("#printed h2").all_inner_texts() == [f"D{desk}" for desk in range(6)]
        assert page.locator("#printed [role=img]").count() == 6
        cut = """[...document.querySelectorAll('table, .scroll')].filter(box =>
            box.getBoundingClientRect().right > 681 ||
            box.scrollHeight > box.clientHeight + 2).length"""
        assert page.evaluate(cut) == 0
        assert {*page.locator("#tables .paper th").all_text_contents()} >= {"n", "es_overall_p"}
