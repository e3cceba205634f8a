"""The manual's commands and examples run and print what it says, and its links lead somewhere."""

import re

import pandas as pd
import pytest
import yaml

from jointnull.settings.config import AnalysisConfig
from jointnull.workflow.config import parse_config
from tools.examples import BLOCK, ROOT, WORKED_STUDIES, copy_public_files, page_of, run_commands

MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "config" / "README.md", *MANUAL]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def follow(page, folder):
    """An `output` block quotes lines that the commands before it print."""
    names, printed = {}, ""
    for language, code in BLOCK.findall(page.read_text()):
        assert language in ("python", "bash", "output", "yaml", "text", "r", "sas"), "say what the block holds"
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "bash":
            printed = run_commands(code, folder)
        elif language == "output":
            words = f" {' '.join(printed.split())} "
            missing = [line for line in code.splitlines() if line and f" {' '.join(line.split())} " not in words]
            assert missing == [], printed
        elif language == "yaml" and re.match(r"(analyses|simulations|paper_tables):", code):
            parse_config(yaml.safe_load(code))


@each([page for page in PAGES if page.stem not in (*WORKED_STUDIES, "recipes")])  # see cli/test_recipes.py
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(page, tmp_path)


@pytest.fixture
def worked(real_data, tmp_path, monkeypatch):
    """Follows a study's page, and gives its text and the table of results."""

    def work(study):
        try:
            copy_public_files(study, real_data, tmp_path)
        except FileNotFoundError as error:
            pytest.skip(f"{error.filename} is absent")
        monkeypatch.chdir(tmp_path)
        follow(page_of(study), tmp_path)
        text = " ".join(page_of(study).read_text().split())
        return text, pd.read_csv(tmp_path / study / "results.tsv", sep="\t", index_col="id")

    return work


@pytest.mark.workflow
def test_the_hiv_study(worked, real_data):
    text, table = worked("hiv")
    lines = (real_data / "hivdb-2006" / "PI_treatment_selected.txt").read_text().splitlines()
    selected = [f"P{line.split()[0]}" for line in lines if line.strip()]
    for name in ("p_fwer", "p_tppfp", "p_fdr"):
        found = table.index[table[name] <= 0.05]
        assert f"| `{name}` | {len(found)} | {found.isin(selected).sum()} |" in text
    assert f"an estimate of {table.loc['P90', 'estimate']:.2f}" in text
    for folder, row, fewest, share in (("alone", "alone", 200, 0), ("beside", "beside the others", 60, 0.9)):
        pairs = pd.read_csv(f"{folder}/results.tsv", sep="\t").query("p_fwer <= 0.05")
        known = pairs["feature"].str.extract(r"(P\d+)")[0].isin(selected)
        assert f"| {row} | {len(pairs)} | {known.sum()} |" in text
        assert len(pairs) >= fewest and known.mean() >= share


@pytest.mark.workflow
def test_the_qtl_study(worked):
    text, pairs = worked("qtl")
    genes = pd.read_csv("qtl/outcomes.tsv", sep="\t", index_col="outcome")
    best = genes["p_raw"].idxmin()
    assert f"is {best}, whose lead variant is {genes.loc[best, 'feature']}." in text
    assert set(pairs["outcome"]) == set(genes.index[genes["p_fdr"] <= 0.05])
    assert pairs["outcome"].nunique() >= 275


@pytest.mark.workflow
def test_the_airway_study(worked):
    text, table = worked("airway")
    assert f"an estimate of {table.loc['ENSG00000120129', 'estimate']:.2f}" in text


@pytest.mark.workflow
def test_the_mouse_study(worked):
    text, table = worked("mice")
    assert f"{(table['p_sd_maxt'] <= 0.05).sum()} findings fall into {table['locus'].nunique()} loci" in text


@each(PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in MANUAL if f"docs/{page.name}" not in readme] == []


def test_the_readme_repeats_only_counts_that_were_measured():
    table = (ROOT / "README.md").read_text().partition("| Findings on")[2].partition("\n\n")[0]
    counts = [line.split("|", 2)[2] for line in table.splitlines()[2:]]
    measured = (ROOT / "docs" / "studies.md").read_text() + page_of("mice").read_text()
    number = re.compile(r"\d+(?:,\d{3})*")
    assert counts
    assert set(number.findall(" ".join(counts))) <= set(number.findall(measured))


def test_the_config_reference_describes_each_key_once():
    rows = re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", (ROOT / "config" / "README.md").read_text(), re.MULTILINE)
    repeated = {key for key, meaning in rows if rows.count((key, meaning)) > 1}
    assert repeated <= {"seed", "shards"}  # the paper's tables have their own
    assert set(AnalysisConfig.declared()) <= {key for key, _ in rows}
