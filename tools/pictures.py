"""Remake the pictures of the worked studies: `python -m tools.pictures [FOLDER]`. It needs Chromium and the real data.

The pages' own commands run in FOLDER, unless it holds their reports already.
"""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import Page, sync_playwright

from studies.data import FOLDER
from tools.examples import BLOCK, ROOT, copy_public_files, page_of, run_commands

PICTURES = ROOT / "docs" / "pictures"
OFFLINE = ["--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-component-update"]
WIDTH, MARGIN = 1100, 12
# Each picture is an element of the report, by its selector.
PARTS = {
    "hiv": {"summary": ".card", "positions": "[data-kind=genome]", "procedures": "table.counts"},
    "airway": {
        "summary": ".card",
        "components": "figure:has-text('Principal components')",
        "volcano": "[data-kind=volcano]",
    },
    "mice": {"summary": ".card", "manhattan": "[data-kind=genome]", "loci": "div:has(> table.loci)"},
}


def _report(study: str, folder: Path) -> Path:
    report = folder / study / "report.html"
    if not report.exists():
        copy_public_files(study, FOLDER, folder)
        for language, code in BLOCK.findall(page_of(study).read_text(encoding="utf-8")):
            if language == "bash":
                run_commands(code, folder)
    return report


def _photograph(page: Page, selector: str, path: Path) -> None:
    with Image.open(io.BytesIO(page.locator(selector).first.screenshot(timeout=120_000))) as picture:
        framed = ImageOps.expand(picture.convert("RGB"), MARGIN, "white")
    framed.quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main(folder: Path) -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        sys.exit("`chromium` is not on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page(viewport={"width": WIDTH, "height": 900}, offline=True)
        for study in PARTS:
            page.goto(_report(study, folder).as_uri())
            page.wait_for_selector("body[data-plots=drawn]", timeout=120_000)
            for name, selector in PARTS[study].items():
                _photograph(page, selector, PICTURES / f"{study}-{name}.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
