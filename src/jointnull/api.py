"""The public functions, and the result that they give."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats
from jointnull._util.files import PathLike
from jointnull._util.parallel import thread_count
from jointnull._util.user_functions import code_inputs
from jointnull.analysis.adjustment import (
    adjust_by_null,
    adjust_marginally,
    augment_pvalues,
    procedure_settings,
    refuse_total_tests,
)
from jointnull.analysis.driver import assemble, finish, for_each_level, map_windows, read_sets, settle
from jointnull.analysis.exports import export, write_export
from jointnull.analysis.update import problem_of, updated, with_account
from jointnull.calibration.runs import calibrate
from jointnull.errors import InputError
from jointnull.io.inputs import named_outcomes, open_features, open_sheets
from jointnull.keywords import (
    AdjustJointKeywords,
    AdjustKeywords,
    AnalyzeKeywords,
    AugmentKeywords,
    ReadingKeywords,
    UpdateKeywords,
    given_keywords,
    spelled_out,
)
from jointnull.notices import EACH_LEVEL, Notice, issue
from jointnull.parsing.build import split_by
from jointnull.parsing.columns import POSITIONAL, by_name
from jointnull.parsing.features import Expected, as_frame, without_codes
from jointnull.parsing.labels import id_texts
from jointnull.parsing.spellings import respelled
from jointnull.plan import check_settings, preparation_for
from jointnull.procedures.joint.envelope import false_positive_bound
from jointnull.result.folder import read_result, save_result
from jointnull.result.record import Provenance, Record
from jointnull.result.summary import as_html, as_text, summary
from jointnull.settings.analysis import (
    OF_ANY_RESULT,
    RESULT_EXPORTS,
    USUAL_RUNS,
    Export,
    SetSettings,
    Settings,
    export_file,
    implied_roles,
)
from jointnull.settings.choices import Choice
from jointnull.settings.config import Presentation
from jointnull.settings.inputs import ReadingSettings, SampleColumns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(Record):
    """The findings of an analysis, as `analyze` and `load_result` give them.

    No method changes a result: `update` and `subset` return new ones.

    Attributes
    ----------
    table : pandas.DataFrame
        One row for each hypothesis, indexed by ID, with the columns of results.tsv.
    sets : pandas.DataFrame or None
        One row for each set of features, if any were given.
    outcomes : pandas.DataFrame or None
        One row for each of several outcomes, with its best feature. With a `window`, it has the adjusted p-values,
        and `table` has the pairs that pass their outcome's threshold.
    settings : object
        Every keyword of `analyze` for the features' tests as an attribute, with defaults and choices filled in.
    warnings : list of Notice
        What limits trust in the result.
    choices : list
        What ``test="auto"`` settled: each `key`, its `value`, and the `reason`.

    Examples
    --------
    >>> import jointnull as jn
    >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
    >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
    >>> result.table["estimate"].round(6).to_dict()
    {'up': 10.0, 'flat': 0.0}
    """

    @property
    def choices(self) -> list[Choice]:
        """Returns what `test: auto` settled: each `key`, its `value`, and the `reason`.

        `settings` holds the values too.
        """
        return list(self.plan.choices) if self.plan else []

    @property
    def sets(self) -> pd.DataFrame | None:
        """Returns a row for each of the `sets`, with the columns of sets.tsv, or None if there were none."""
        return self.of_sets.table if self.of_sets else None

    def summary(self) -> pd.DataFrame:
        """Count each procedure's findings.

        Returns
        -------
        pandas.DataFrame
            For each procedure: the error rate that it controls, its findings at each alpha, and its least p-value.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> result.summary()["findings_0.05"].to_dict()
        {'sd_maxt': 1}
        """
        return summary(self)

    def subset(self, ids: Any) -> "Result":
        """Keep some hypotheses. Their p-values stay adjusted for the whole family.

        Parameters
        ----------
        ids : str, list of str, or mask
            Their IDs, or true or false for each row of the table.

        Returns
        -------
        Result
            With these rows only.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> list(result.subset(result.table["p_sd_maxt"] <= 0.05).table.index)
        ['up']
        """
        return self.take(self.positions(ids))

    @spelled_out
    def update(self, *, sets: Any = None, threads: int | None = None, **settings: Unpack[UpdateKeywords]) -> "Result":
        """Add `procedures` or `sets`, or change their settings, on the same resamples.

        Parameters
        ----------
        sets : optional
            As for `analyze`. They replace any that the result has.
        threads : int, optional
            As for the analysis when left out.

        Returns
        -------
        Result
            What `analyze` would give with these settings. Those that are left out stay as they were.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> list(result.update(procedures="aug_tppfp", q=0.2).summary()["controls"])
        ['FWER', 'TPPFP(0.2)']
        """
        result = _public(updated(self.in_order(), given_keywords(settings), threads, sets))
        issue(given for given in result.warnings if given not in self.warnings)
        return result

    def false_positive_bound(self, ids: Any, alpha: float | None = None) -> int:
        """Bound the number of true nulls in a set of hypotheses. It needs permutation.

        The bound holds for all sets at once, so they may be chosen after seeing the data.

        Parameters
        ----------
        ids : str, list of str, or mask
            The set, as for `subset`.
        alpha : float, optional
            The bound holds with confidence 1 - alpha. The result's first level when left out.

        Returns
        -------
        int
            At most this many of the set are true nulls.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> result.false_positive_bound(["up", "flat"])
        1
        """
        levels = self.settings.alpha[:1] if alpha is None else Settings.parse({"alpha": [alpha]}).alpha
        rows, by_products = self.positions(ids), self.details.by_products
        if "envelope" not in by_products:
            by_products["envelope"] = self.update(procedures="envelope_tppfp").details.by_products["envelope"]
        return false_positive_bound(by_products["envelope"], rows, levels[0])

    def plot(
        self,
        kind: str = "rejections",
        *,
        procedure: str | None = None,
        alpha: float | None = None,
        top: int = 10,
        logscale: bool = True,
        ax: "Axes | None" = None,
        label: Any = None,
    ) -> "Figure":
        """Draw a figure.

        Parameters
        ----------
        kind : str, default "rejections"
            Such as "volcano", "genome", "qq" or "null". An unknown one lists them all.
        procedure : str, optional
            Whose findings are marked. The result's first when left out.
        alpha : float, optional
            Their level. The result's first when left out.
        top : int, default 10
            The number of hypotheses in "intervals" and "cutoffs".
        logscale : bool, default True
            Draw adjusted p-values as -log10 p.
        ax : matplotlib.axes.Axes, optional
            Where to draw, such as a panel of your own figure. A new figure when left out.
        label : str or list of str, optional
            The IDs or symbols of the features to name, in place of the leading findings.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its `savefig`.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> result.plot("volcano").savefig("volcano.png")
        """
        from jointnull.plots.kinds import plot

        return plot(
            with_account(self.in_order()).of_family(),
            kind,
            procedure=procedure,
            alpha=alpha,
            top=top,
            logscale=logscale,
            ax=ax,
            label=label,
        )

    def report(self, path: PathLike, *, title: str | None = None, values: bool = True) -> None:
        """Write the report: one HTML page that needs no other file, and no network.

        Parameters
        ----------
        path : str or path
            The file to write. One that is there is replaced.
        title : str, optional
            The study's title.
        values : bool, default True
            Put each sample's values into the page, for the plot that opens with each row.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> result.report("report.html")
        """
        from jointnull.report.analysis import Extras
        from jointnull.report.page import write_report

        write_report(
            with_account(self), path, extras=Extras(Presentation.parse({"title": title, "report_values": values}))
        )

    def calibrate(self, runs: int | None = None, *, threads: int | None = None) -> pd.DataFrame:
        """Measure each procedure's real rate of false findings, on null data sets that resemble these data.

        Parameters
        ----------
        runs : int, optional
            The number of null data sets, 300 when left out.
        threads : int, optional
            As for the analysis when left out.

        Returns
        -------
        pandas.DataFrame
            A row for each procedure and level, with the rate and a verdict.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> list(result.calibrate(20)["procedure"])
        ['sd_maxt']
        """
        sets = self.of_sets.sets if self.of_sets else None
        return calibrate(problem_of(self.in_order(), threads), USUAL_RUNS if runs is None else runs, sets)

    @overload
    def export(self, kind: Export) -> pd.DataFrame: ...
    @overload
    def export(self, kind: Export, path: PathLike) -> None: ...
    def export(self, kind: Export, path: PathLike | None = None) -> pd.DataFrame | None:
        """Write the result in a form to publish, or make a table of what lies behind it.

        Parameters
        ----------
        kind : {"xlsx", "figures", "gwas_ssf", "groups", "strata", "distributions", "resamples"}
            A workbook; the figures as PDF and SVG; the GWAS Catalog's table; each feature's summary in each group; a
            contrast's terms in each stratum; the exact null distributions; or the samples that each resample drew.
        path : str or path, optional
            The file to write, or the folder for "figures". A table is returned when it is left out.

        Returns
        -------
        pandas.DataFrame or None
            Without a `path`, the table as the workflow writes it for `exports`.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> result.export("groups")["mean"].tolist()
        [3.0, 13.0, 3.0, 3.0]
        """
        from jointnull.report.exports import gwas_table, publish

        if path is None and kind in OF_ANY_RESULT:
            raise InputError(
                f"`{kind}` is not one table, so it needs a path: `export({kind!r}, {export_file(kind)!r})`."
            )
        if path is None:
            return gwas_table(self.in_order()) if kind == "gwas_ssf" else export(problem_of(self.in_order()), kind)
        if kind in RESULT_EXPORTS:
            publish(with_account(self.in_order()), kind, Path(path).expanduser())
        else:
            write_export(problem_of(self.in_order()), kind, Path(path).expanduser())
        return None

    def save(self, folder: PathLike, *, data: bool = True) -> None:
        """Write a folder for `load_result`.

        Parameters
        ----------
        folder : str or path
            It is made if need be.
        data : bool, default True
            Keep the samples' data too, which `update`, `calibrate` and `export` need.

        Examples
        --------
        >>> import jointnull as jn
        >>> x = {"up": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
        >>> result = jn.analyze(x, list("aaaaabbbbb"), resampling="permutation")
        >>> result.save("my_result", data=False)
        """
        save_result(self.in_order(), folder, data)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def _public(record: Record) -> Result:
    return Result(**{f.name: getattr(record, f.name) for f in fields(record)})


@overload
def analyze(
    features: Any,
    outcome: Any = None,
    *,
    kinship: Any = None,
    sets: Any = None,
    by: None = None,
    threads: int | None = None,
    **settings: Unpack[AnalyzeKeywords],
) -> Result: ...
@overload
def analyze(
    features: Any,
    outcome: Any = None,
    *,
    kinship: Any = None,
    sets: Any = None,
    by: Any,
    threads: int | None = None,
    **settings: Unpack[AnalyzeKeywords],
) -> dict[str, Result]: ...
@spelled_out
def analyze(
    features: Any,
    outcome: Any = None,
    *,
    kinship: Any = None,
    sets: Any = None,
    by: Any = None,
    threads: int | None = None,
    **settings: Unpack[AnalyzeKeywords],
) -> Result | dict[str, Result]:
    """Test every feature, and adjust for their number with their joint null distribution.

    All that has labels (pandas, AnnData) is matched by them. An array is in the order of the first Series beside it.
    The columns about the samples, such as `covariates` and `blocks`, are each a Series, a DataFrame or an array.

    Parameters
    ----------
    features : DataFrame, array, sparse matrix, AnnData or path
        Samples by features.
    outcome : Series, DataFrame or array, optional
        A group or a number for each sample. Left out for one-sample tests; time and event for `cox`. With
        `formula`, the sample sheet.
    kinship : DataFrame, array or path, optional
        For `mixed`: the samples' kinship matrix. It comes from the features when left out.
    sets : path, list of paths, mapping, DataFrame or str, optional
        Sets of features to test as wholes, for `Result.sets`: GMT files, each set's members, a table with a column of
        sets and one of members, or the name of a column of the features' annotation.
    by : Series or array, optional
        Each of its levels is analysed alone, with its own error rate. One that can't be tested is left out, with a
        warning.
    threads : int, optional
        All cores when left out. It never changes a result.

    Returns
    -------
    Result or dict of Result
        With `by`, a result for each level.

    Raises
    ------
    InputError
        If the data or the settings can't be used. The message names the remedy.

    Warns
    -----
    AnalysisWarning
        For each of the result's `warnings`.

    See Also
    --------
    read_features, read_samples : Read the data from files.
    adjust : Adjust p-values that were made elsewhere.

    References
    ----------
    .. [1] Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley.
    .. [2] Dudoit S, van der Laan MJ (2008). Multiple Testing Procedures with Applications to Genomics. Springer.

    Examples
    --------
    >>> import jointnull as jn
    >>> x = [[0.1], [0.2], [0.7], [0.3], [0.5], [0.9]]
    >>> result = jn.analyze(x, list("aaabbb"), test="t_pooled", resampling="permutation")
    >>> result.table["p_raw"].tolist()
    [0.5]

    With ``test="auto"``, the test, the null and the procedures follow from the data:

    >>> result = jn.analyze(x, list("aaabbb"), test="auto")
    >>> list(result.summary()["controls"])
    ['FWER', 'TPPFP(0.1)', 'FDR']
    """
    refuse_total_tests(settings)
    keys = given_keywords(settings)
    given = {"outcome": outcome} | {role: keys.pop(role) for role in SampleColumns.declared() if role in keys}
    if np.ndim(each := keys.get("null_value", 0)) == 1 and not hasattr(each, "items"):
        keys["null_value"] = _by_feature(each, features)
    of_sets = SetSettings.taken_from(keys)
    parsed = Settings.parse(keys)
    roles = named_outcomes({role: by_name(data) for role, data in given.items() if data is not None})
    used = implied_roles([*roles, *([] if kinship is None else ["kinship"])], parsed)
    check_settings(parsed, used, has_sets=sets is not None)
    preparation = preparation_for(parsed, used)

    def of_level(level: str | None) -> Result:
        dataset = assemble(features, roles, preparation, level, kinship)
        if parsed.window is not None:
            return _public(map_windows(dataset, Provenance(), parsed, thread_count(threads)))
        problem = settle(dataset, Provenance(code_inputs(parsed.function)), parsed, thread_count(threads))
        return _public(finish(problem, read_sets(problem, sets, of_sets)))

    if by is None:
        result = of_level(None)
        issue(result.warnings)
        return result
    levels, names = split_by(pd.Series(by))
    roles["by"] = names if isinstance(by, pd.Series) else names.to_numpy()
    results, left_out = for_each_level(sorted(levels), of_level)
    issue([*(given.prefixed(f"{level}: ") for level, own in results.items() for given in own.warnings), *left_out])
    for result in results.values():
        result.warnings = [*result.warnings, *left_out]
        result.facts = replace(result.facts, remarks=[*result.facts.remarks, EACH_LEVEL])
    return results


def _by_feature(values: Any, features: Any) -> dict[str, float]:
    names = list(map(str, getattr(features, "columns", range(getattr(features, "shape", (0, 0))[-1]))))
    if len(names) != len(values):
        raise InputError(f"`null_value` has {len(values):,} values. Give one for each feature, as a Series by ID.")
    return dict(zip(names, values, strict=True))


def load_result(folder: PathLike) -> Result:
    """Open a stored result. No code in it is run.

    Parameters
    ----------
    folder : str or path
        One that `Result.save` or ``jointnull analyze`` wrote, or the workflow's results/<analysis>.

    Returns
    -------
    Result
        As it was stored.

    Examples
    --------
    >>> import jointnull as jn
    >>> jn.analyze([[1.0], [2.0], [3.0], [4.0]], resampling="permutation").save("my_result")
    >>> jn.load_result("my_result").table["p_raw"].tolist()
    [0.125]
    """
    return _public(read_result(folder))


@spelled_out
def adjust(
    pvalues: Any,
    procedure: str,
    *,
    neglog10: bool = False,
    attainable: Any = None,
    total_tests: int | None = None,
    **settings: Unpack[AdjustKeywords],
) -> Floats:
    """Adjust p-values with a marginal procedure.

    Parameters
    ----------
    pvalues : array or Series
        Missing or masked ones stay missing, and don't count.
    procedure : str
        Such as "holm", "bh" or "qvalue".
    neglog10 : bool, default False
        Both input and output are -log10 p, which reaches below the smallest float.
    attainable : list or dict, optional
        Asks for the discrete form of `bonferroni`, `sidak`, `holm` or `sd_sidak`. For each hypothesis, on the scale
        of `pvalues`: all the p-values that its exact test could have given, or None if its test is continuous.
    total_tests : int, optional
        The size of the whole family, if `pvalues` are only its smallest. The others count as 1.

    Returns
    -------
    numpy.ndarray
        The adjusted p-values, in input order.

    Examples
    --------
    >>> import jointnull as jn
    >>> jn.adjust([0.01, 0.04, float("nan")], "bh").tolist()
    [0.02, 0.04, nan]
    >>> jn.adjust([0.02, 0.5], "bonferroni", attainable=[[0.02, 0.3, 1], [0.1, 0.5, 1]]).tolist()
    [0.02, 0.8]
    """
    if not isinstance(procedure, str):
        raise InputError(f"`procedure` should be one name, such as 'holm', but is {procedure!r}.")
    adjusted = adjust_marginally(
        pvalues,
        procedure_settings({**settings, "procedures": [procedure]}),
        neglog10,
        attainable,
        total_tests=total_tests,
    )
    issue(adjusted.notices)
    return adjusted.pvalues[procedure]


@spelled_out
def augment(
    fwer_pvalues: Any, procedure: str, *, statistics: Any = None, **settings: Unpack[AugmentKeywords]
) -> Floats:
    """Turn FWER-adjusted p-values into gFWER (`k`), TPPFP (`q`) or FDR ones.

    Parameters
    ----------
    fwer_pvalues : array or Series
        Adjusted by any procedure that controls the FWER.
    procedure : str
        An augmentation, such as "aug_gfwer" or "aug_tppfp".
    statistics : array or Series, optional
        They order equal p-values, the most extreme first as `alternative` defines it. Input order does when they are
        left out. Two Series are matched by label.

    Returns
    -------
    numpy.ndarray
        The adjusted p-values, in input order.

    Examples
    --------
    >>> import jointnull as jn
    >>> jn.augment([0.01, 0.2, 0.5], "aug_gfwer", k=1).tolist()
    [0.0, 0.01, 0.2]
    """
    return augment_pvalues(fwer_pvalues, procedure, statistics, procedure_settings(dict(settings), "alternative"))


@spelled_out
def adjust_joint(
    statistics: Any,
    null: Any,
    procedure: str,
    *,
    exhaustive: bool = False,
    threads: int | None = None,
    **settings: Unpack[AdjustJointKeywords],
) -> Floats:
    """Adjust with your own statistics and their null.

    Parameters
    ----------
    statistics : array or Series
        One for each hypothesis. Masked values are missing.
    null : array or DataFrame
        Hypotheses by resamples. It is used as given: neither shifted nor scaled. A DataFrame's rows are matched with
        a Series of statistics by label.
    procedure : str
        A joint procedure, such as "sd_maxt".
    exhaustive : bool, default False
        The columns are all the permutations, the observed one included.
    threads : int, optional
        All cores when left out.

    Returns
    -------
    numpy.ndarray
        The adjusted p-values, in the order of `statistics`.

    Examples
    --------
    >>> import jointnull as jn
    >>> jn.adjust_joint([3.0, 0.5], [[1.0, -0.2, 0.1], [0.3, 0.6, -2.0]], "sd_maxt").tolist()
    [0.25, 0.75]
    """
    parsed = procedure_settings({**settings, "procedures": [procedure]}, "alternative", "seed")
    adjusted = adjust_by_null(statistics, null, parsed, exhaustive, thread_count(threads))
    issue(adjusted.notices)
    return adjusted.pvalues[procedure]


@spelled_out
def read_features(
    path: PathLike | Mapping[str, PathLike], *, samples: Iterable[str] | None = None, **options: Unpack[ReadingKeywords]
) -> pd.DataFrame:
    """Read a features file as numbers. Its format is recognised.

    Parameters
    ----------
    path : str, path or dict
        The file. For a file for each sample, a pattern: ``"counts/*.txt"``. For several genes, a file for each
        prefix: ``{"pr": "pr.fasta", "rt": "rt.fasta"}``.
    samples : list of str, or a table indexed by them, optional
        The IDs of the samples to be analysed. They settle which way a matrix lies, and among whom a codon's most
        common call is found.

    Returns
    -------
    pandas.DataFrame
        Samples by features. Labels are text.

    Examples
    --------
    >>> import jointnull as jn
    >>> from pathlib import Path
    >>> _ = Path("counts.csv").write_text("gene,s1,s2\\nTP53,12,30\\nMYC,7,0\\n")
    >>> jn.read_features("counts.csv")
        TP53  MYC
    s1  12.0  7.0
    s2  30.0  0.0
    """
    notices: list[Notice] = []
    given = samples.index if isinstance(samples, pd.Series | pd.DataFrame) else samples
    index = None if given is None else given if isinstance(given, pd.Index) else pd.Index(list(given))
    ids = None if index is None or index.name == POSITIONAL else id_texts(index)
    if isinstance(path, list | tuple):
        raise InputError("Give one features file, or a pattern for a file for each sample, such as `counts/*.txt`.")
    files = dict(path) if isinstance(path, Mapping) else {"": path}
    settings = ReadingSettings.parse(options)
    features = open_features(files, settings, Expected(ids), notices)
    pairs = respelled(features.sample_ids, ids or [])
    if ids is not None and features.recode:
        features = features.among(np.flatnonzero(pd.Index(features.sample_ids).isin([*ids, *pairs])))
    frame = as_frame(without_codes(features, settings.missing_values or []), ", ".join(map(str, files.values())))
    issue(notices)
    return frame


def read_samples(
    path: PathLike | Sequence[PathLike], *, id_column: str | None = None, sheet: str | None = None
) -> pd.DataFrame:
    """Read a sample sheet.

    It also reads CLS, PLINK's .fam and phenotype files, and the columns about the samples that an HIVDB table, a GEO
    series matrix, a GCT 1.3 or an AnnData file carries.

    Parameters
    ----------
    path : str, path or list of them
        A list of files is joined by ID.
    id_column : str, optional
        The column of IDs. Recognised when left out.
    sheet : str, optional
        A workbook's sheet. The first when left out.

    Returns
    -------
    pandas.DataFrame
        Indexed by sample ID. Columns of numbers are floats, and the others are text.

    Examples
    --------
    >>> import jointnull as jn
    >>> from pathlib import Path
    >>> _ = Path("samples.csv").write_text("sample,group\\ns1,control\\ns2,treated\\n")
    >>> jn.read_samples("samples.csv")["group"].to_dict()
    {'s1': 'control', 's2': 'treated'}
    """
    notices: list[Notice] = []
    paths = [path] if isinstance(path, str) or not isinstance(path, Sequence) else path
    if not paths:
        raise InputError("The list of sample sheets is empty. Give at least one file.")
    found = open_sheets(paths, id_column, sheet, notices)
    if found.conflicts:
        raise InputError(" ".join(found.conflicts.values()))
    issue([*notices, *(text for texts in found.column_notices.values() for text in texts)])
    return found.frame
