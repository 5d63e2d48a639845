"""Take the manual's pictures: `python tools/take_pictures.py FOLDER [NAME...]`.

FOLDER is one in which the tutorial has been followed to its end. It needs `chromium` on the PATH.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
WIDTH = 1100
# Each picture's page, the model to choose, and the first and last elements that it covers.
VIEWS = {
    "report": ("desk/report.html", "gjr-skewt", "h1", "#outcomes"),
    "outcomes": ("desk/report.html", "hs-250", "#outcomes", "#timeline"),
    "forecast": ("tonight/forecast.html", None, "body", "body"),
}


def main(folder: Path, names: list[str]) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in names or VIEWS:
            file, model, first, last = VIEWS[name]
            page = browser.new_page(offline=True, viewport={"width": WIDTH, "height": 400})
            page.goto((folder / "results" / file).resolve().as_uri())
            if model:
                page.select_option("#model", label=model)
            page.wait_for_timeout(500)  # for the charts
            page.evaluate("window.scrollTo(0, 0)")
            top, bottom = (page.locator(one).first.bounding_box() for one in (first, last))
            assert top
            assert bottom
            start, end = max(top["y"] - 12, 0), bottom["y"] + bottom["height"] + 12
            clip = {"x": 0, "y": start, "width": WIDTH, "height": end - start}
            page.screenshot(path=PICTURES / f"{name}.png", clip=clip, full_page=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
