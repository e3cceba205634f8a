import copy
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import yaml

import jointnull as jn

RANDOM = np.random.default_rng(0)
UNEVEN = np.repeat(["a", "b"], [12, 48])
SPREAD = RANDOM.normal(size=(60, 10)) * np.where(UNEVEN == "a", 3, 1)[:, None]


def coded(result):
    return {(given.code, given.concern, given.procedures) for given in result.warnings}


def test_a_notice_names_the_procedures_that_it_affects():
    procedures = ["sd_maxt", "holm", "aug_tppfp", "eb_tppfp", "eb_fwer"]
    result = jn.analyze(SPREAD, UNEVEN, resampling="permutation", resamples=99, procedures=procedures, spline_df=4)
    assert coded(result) == {
        ("unequal-spread", "level", ("sd_maxt", "aug_tppfp", "eb_tppfp", "eb_fwer")),
        ("small-family", "level", ("eb_tppfp",)),
        ("small-family", "level", ("eb_fwer",)),
        ("idle-option", "input", ()),
    }


def test_an_augmentation_inherits_the_notices_of_its_start():
    result = jn.analyze(SPREAD, resamples=30, procedures=["aug_gfwer", "bh", "ss_minp"], augment_from="ss_minp")
    assert ("few-resamples", "power", ("aug_gfwer", "ss_minp")) in coded(result)


def test_a_notice_about_the_input_affects_all_and_is_what_is_raised():
    x = pd.DataFrame(SPREAD, index=[f"s{i}" for i in range(60)])
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        result = jn.analyze(x, pd.Series(list("ab" * 29), x.index[2:]), resamples=99, procedures=["sd_maxt", "bh"])
    assert coded(result) == {("samples-left-out", "input", ("sd_maxt", "bh"))}
    (warning,) = raised
    assert (warning.category, warning.filename) == (jn.AnalysisWarning, __file__)
    assert (warning.message.args[0].code, str(warning.message)) == ("samples-left-out", result.warnings[0])


def test_old_programs_see_a_list_of_strings():
    found = jn.analyze(SPREAD, UNEVEN, resamples=99).warnings
    texts = [str(given) for given in found]
    assert found
    assert found == texts == json.loads(json.dumps(found)) == yaml.safe_load(yaml.safe_dump(found))
    assert (repr(found), yaml.dump(found)) == (repr(texts), yaml.dump(texts))
    for again in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert [given.to_json() for given in again] == [given.to_json() for given in found]


def test_they_are_stored_with_any_text_that_a_program_added(tmp_path):
    result = jn.analyze(SPREAD, UNEVEN, resamples=99)
    result.warnings.append("Mine.")
    result.save(tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["warnings"] == result.warnings
    assert coded(jn.load_result(tmp_path)) == {
        ("small-bootstrap", "power", ("sd_maxt",)),
        ("uncoded", "level", ("sd_maxt",)),
    }
