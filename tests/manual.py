"""The manual's pages, and their fenced blocks."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"(?:[Ss]ave\s+this\s+as\s+`(\S+)`:\s+)?^ *```(\w+)\n(.*?)^ *```", re.S | re.M)


class Block(NamedTuple):
    file: str  # the name under which the reader is told to save it, if any
    language: str
    text: str


def blocks(page):
    found = _BLOCK.findall(page.read_text(encoding="utf-8"))
    return [Block(file, language, textwrap.dedent(text)) for file, language, text in found]


def name(page):
    return page.relative_to(ROOT).as_posix()


# A reader follows these from top to bottom, in an empty folder.
WALKTHROUGHS = [PAGES[0], *(page for page in PAGES[1:] if any(one.file for one in blocks(page)))]
STUDY = ROOT / "docs" / "guides" / "study.md"  # tests/reporting/test_study.py gives it its files
