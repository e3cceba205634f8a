"""The page of a result alone, without a config."""

import html
import re
import shutil
from pathlib import Path

import pytest
import yaml

import jointnull as jn
from jointnull.report.page import write_report

FORMAT_1 = Path(__file__).parents[1] / "fixtures/stored/format-1"


@pytest.fixture
def page(tmp_path):
    def write(result, **keys):
        write_report(result, tmp_path / "out/page.html", **keys)
        return (tmp_path / "out/page.html").read_text()

    return write


def test_an_old_result_gives_one_file_that_names_no_other(page, tmp_path):
    text = page(jn.load_result(FORMAT_1 / "saved"), name="<my> trial")
    assert "&lt;my&gt; trial" in text
    assert "Plot: Volcano" in text
    assert not re.search(r"results\.tsv<|run\.json|\.svg<", text)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["page.html"]


def test_sorting_or_saving_a_result_leaves_its_findings(page, result, tmp_path):
    result.save(tmp_path / "saved")
    loaded = jn.load_result(tmp_path / "saved")
    loaded.table = loaded.table.sort_values("estimate")
    assert page(loaded) == page(result)


@pytest.mark.parametrize("count", [0, 3])
def test_a_subset_says_so_and_is_not_set_against_chance(page, result, count):
    text = page(result.subset(result.table.index[:count]))
    assert f"among a subset of {count}, adjusted for all 119 hypotheses tested" in text
    assert "against the null" not in text


def test_a_folder_is_refused_as_the_page(result, tmp_path):
    with pytest.raises(jn.InputError, match="a report is one file"):
        write_report(result, tmp_path)


def test_the_choices_of_auto_and_their_methods(page, counts):
    text = html.unescape(page(counts))
    assert all(choice.reason in text for choice in counts.choices)
    repeat = yaml.safe_load(re.search(r"<pre>(.*?)</pre>", text, re.S)[1])
    assert repeat == {key: getattr(counts.settings, key) for key in {choice.key for choice in counts.choices}}
    df = float(counts.opened().fitted["df"])
    for words in ("(TMM) [1]", "all features [2]", f"had {df:.1f} degrees", "by rotation [3]", "2 outliers: $s_"):
        assert words in text
    assert all(f"Plot: {title}" in text for title in ("Library sizes", "Principal components", "Mean and", "Heat map"))
    assert re.search(r"<li>Robinson .*<li>Smyth .*<li>Langsrud", text)


def test_without_its_data_a_page_lacks_only_their_plots(page, counts, tmp_path):
    counts.save(tmp_path / "saved")
    shutil.rmtree(tmp_path / "saved/kept")
    text = page(jn.load_result(tmp_path / "saved"))
    assert "Plot: Volcano" in text
    assert "a variance that followed the features" in text
    assert not re.search("Library sizes|Principal components|Heat map|outlier", text)
