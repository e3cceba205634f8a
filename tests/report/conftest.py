"""One report of synthetic analyses, made through the library, and a browser to read it with."""

from types import SimpleNamespace

import pandas as pd
import pytest
from support.awkward import result  # noqa: F401
from support.counts import counts  # noqa: F401
from support.pages import found_program

from jointnull.report.page import write_workflow_report
from jointnull.result.folder import write_result
from jointnull.workflow.config import parse_config

# Without these, Chromium looks up its maker's hosts at every start.
OFFLINE = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
OFFLINE += ["--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="session")
def publish(tmp_path_factory):
    """Writes the report of results given by name. `keys` are further keys of each analysis in the config."""

    def write(results, keys=None, truths=None, folder=None, **top):
        folder = folder or tmp_path_factory.mktemp("results")
        for name, found in results.items():
            write_result(found, folder / name)
        analyses = {name: {"features": "x.tsv", "outcome": "y", **(keys or {})} for name in results}
        config = parse_config({"analyses": analyses, **top})
        write_workflow_report(config, folder, truths or {}, folder / "report.html")
        return SimpleNamespace(folder=folder, path=folder / "report.html", html=(folder / "report.html").read_text())

    return write


@pytest.fixture(scope="session")
def report(result, publish, tmp_path_factory):  # noqa: F811
    truth = tmp_path_factory.mktemp("truth") / "truth.tsv"
    kinds = ["planted"] * 30 + ["unrelated"] * 90  # ten real effects are called unrelated, to have false findings
    pd.DataFrame({"id": result.table.index, "truth": kinds}).to_csv(truth, sep="\t", index=False)
    keys = {"description": "A <em>made-up</em> trial.", "citation": "The source of <s>these</s> data."}
    return publish({"trial": result}, keys, {"trial": str(truth)})


@pytest.fixture(scope="session")
def browser():
    chromium = found_program("chromium", "chromium-browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a report. The test then fails if the page logs an error or asks for anything but itself."""
    contexts, faults = [], []

    def open_page(report, width=1200, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 800}, offline=True, **options))
        page, own = contexts[-1].new_page(), report.path.as_uri()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith((own, "data:", "blob:")) or faults.append(request))
        page.goto(own)
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body[data-tables=ready]")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
