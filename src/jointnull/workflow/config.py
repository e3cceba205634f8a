"""From a config file to a checked config, and the files that it names. Imports stay light: the Snakefile pays."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from jointnull._util.files import PathLike
from jointnull._util.user_functions import FUNCTION_KEYS, function_file
from jointnull.errors import InputError, unknown
from jointnull.io.download import is_pattern, is_url, local_name, matching_files
from jointnull.io.registry import FORMATS, companion_files, main_file
from jointnull.notices import Notice
from jointnull.plan import Plan, check_export, check_sets, check_settings, check_without_sets
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.analysis import OF_ANY_RESULT
from jointnull.settings.config import AnalysisConfig, Config, Presentation, PValueSource
from jointnull.settings.procedures import ProcedureSettings
from jointnull.simulation.scenarios import check_simulations
from jointnull.workflow.messages import CONFIG_FILE_KEY

# As in YAML 1.2: `no` is a group's name, `001` a label, and `1e4` a number.
_PLAIN_VALUES = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}

RESULTS = Path("results")
SYNTHETIC_COHORT = "results/synthetic/cohort.tsv"
SYNTHETIC_TRUTH = "results/synthetic/truth.tsv"
DOWNLOADS = "results/downloads"


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{text})$")) for tag, text in _PLAIN_VALUES.items()]
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen: set[str] = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} is given twice, so one would be ignored"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def parse_yaml(text: str) -> Any:
    return yaml.load(text, _Loader)


def read_config(path: PathLike) -> dict[str, Any]:
    from jointnull.io.text import read_text

    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    try:
        content = parse_yaml(re.sub(r"[ \t]+(?=[\r\n]|\Z)", "", text))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path}{line}: {error.problem}. Write one `key: value` to a line, indented with spaces, not tabs, and put "
            "text with `:` or `\\` in single quotes."
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: is not YAML ({error}). Check that it is the config file.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: holds no `key: value` lines. `jointnull init DIR` writes a config to start from.")
    return content


class Placement(NamedTuple):
    """Where the workflow stands. Within another, it may have a prefix, and other rules may make its inputs."""

    alone: bool = True
    results: Path = RESULTS

    def placed(self, path: str) -> str:
        """Returns where a file of results/ really is."""
        return str(self.results / Path(path).relative_to(RESULTS))


ALONE = Placement()


class Inputs:
    """The local path of every source. A relative one is looked for in the working folder and beside the config."""

    def __init__(self, config: Config, config_folders: Sequence[Path], site: Placement = ALONE) -> None:
        self.site = site
        made = (SYNTHETIC_COHORT, SYNTHETIC_TRUTH) if config.synthetic_cohort else ()
        self.urls: dict[str, str] = {}
        self.data: dict[str, dict[str, str]] = {}
        self.code: dict[str, dict[str, str]] = {}
        self.truths: dict[str, str] = {}
        self.sets: dict[str, dict[str, str]] = {}
        self.left_out: list[Notice] = []  # the levels of `by` that the sheet shows to be untestable
        self.has_levels = False
        self._folders = [Path(), *config_folders]
        for name, analysis in config.analyses.items():
            self.data[name], self.code[name] = {}, {}
            per_sample = not analysis.pvalues and (analysis.file_column or self._is_pattern(analysis.features))
            for key, source in analysis.sources().items():
                if key == "features" and per_sample:
                    continue
                path = self.data[name][key] = self._locate(source, f"{name}.{key}", made)
                if key == "features" and analysis.format and not FORMATS[analysis.format].endings:
                    continue
                for kind, file in companion_files(source if is_url(source) else path).items():
                    self.data[name][f"{key}_{kind}"] = self._locate(file, f"{name}.{key}", made)
            if per_sample:
                for number, file in enumerate(self._sample_files(name, analysis), 1):
                    self.data[name][f"features_{number}"] = self._locate(file, f"{name}.features", made)
            for key in FUNCTION_KEYS:
                if code := function_file(getattr(analysis, key) or ""):
                    self.code[name][key] = self._locate(str(code), f"{name}.{key}", made)
            if "function" in self.code[name]:  # the statistic is as much an input of the null as the data are
                self.data[name]["function"] = self.code[name]["function"]
            self.sets[name] = {
                key: self._locate(own, f"{name}.sets", made) for key, own in analysis.set_files().items()
            }
            if analysis.truth:
                self.truths[name] = self._locate(analysis.truth, f"{name}.truth", made)

    def _is_pattern(self, source: str | dict[str, str]) -> bool:
        if not isinstance(source, str) or not is_pattern(source):
            return False
        return not any(Path(main_file(folder / Path(source).expanduser())).is_file() for folder in self._folders)

    def _sample_files(self, name: str, analysis: AnalysisConfig) -> list[str]:
        """Each is an input of its own, so that a changed, added or removed one reruns the analysis."""
        source = str(analysis.features)
        if analysis.file_column:
            from jointnull.io.inputs import listed_files, load_sheet

            if not all(Path(path).exists() for path in self.data[name].values()):
                raise InputError(f"analyses.{name}.file_column: needs a sample sheet that is here when the run starts.")
            sheet = load_sheet(self.data[name], analysis, [], [analysis.file_column])
            files = listed_files(sheet, analysis.file_column).values()
            return [f"{source.rstrip('/')}/{file}" if is_url(source) else str(Path(source, file)) for file in files]
        found = [[str(Path(file).absolute()) for file in matching_files(source, folder)] for folder in self._folders]
        places = {Path(files[0]).resolve(): files for files in reversed(found) if files}
        if len(places) != 1:
            problem = (
                f"matches {' and '.join(map(str, places))}. Give its full path"
                if places
                else "matches no file. Correct it"
                if self.site.alone
                else "matches no file. If earlier rules make the files, name them in the sheet's `file_column`"
            )
            raise InputError(f"analyses.{name}.features: the pattern {source!r} {problem}.")
        return next(iter(places.values()))

    def _locate(self, source: str, key: str, made: Collection[str]) -> str:
        if source in made:
            return self.site.placed(source)
        if is_url(source):
            self.urls[local_name(source)] = source
            return self.site.placed(f"{DOWNLOADS}/{local_name(source)}")
        candidates = [folder / Path(source).expanduser() for folder in self._folders]
        candidates = [Path(main_file(path)) for path in candidates]
        found = list({path.resolve(): path for path in reversed(candidates) if path.is_file()}.values())
        if len(found) > 1:
            raise InputError(f"analyses.{key}: {source!r} could be {found[0]} or {found[1]}. Give its full path.")
        if not found and not self.site.alone and not source.endswith(".py"):
            return str(candidates[0])  # an earlier rule makes it, or Snakemake names it as missing
        if not found:
            places = " or ".join(dict.fromkeys(str(path.resolve().parent) for path in candidates))
            raise InputError(f"analyses.{key}: there is no file {Path(source).name!r} in {places}. Correct the path.")
        return str(found[0])

    def all_paths(self) -> list[dict[str, str]]:
        """Returns each mapping of the files that are read."""
        return [*self.data.values(), *self.sets.values(), self.truths]

    def goes_by_content(self, path: str) -> bool:
        """Says whether a mark can stand for this input. It can't if a job may write it during the run."""
        return self.site.alone and not Path(path).absolute().is_relative_to(RESULTS.absolute())

    def refuse_braces(self) -> None:
        for name, paths in self.data.items():
            for key, path in (paths | self.sets[name] | {"truth": self.truths.get(name, "")}).items():
                if "{" in path and not self.goes_by_content(path):
                    raise InputError(
                        f"analyses.{name}.{key}: Snakemake reads the braces in {path} as a wildcard. Rename it."
                    )


def configure(given: Mapping[str, Any], files: Sequence[Path], site: Placement = ALONE) -> tuple[Config, Inputs]:
    """`given` is Snakemake's config, and `files` are those that it was read from."""
    content = dict(given)
    if CONFIG_FILE_KEY in content:
        files = [Path(content.pop(CONFIG_FILE_KEY))]
        content = read_config(files[0]) | content
    else:
        for file in files:
            read_config(file)  # Snakemake lets a repeated key pass
    config, inputs = located(content, files[-1].name if files else "config", [file.parent for file in files], site)
    inputs.refuse_braces()
    return config, inputs


def located(
    content: dict[str, Any], source: str, folders: Sequence[Path], site: Placement = ALONE
) -> tuple[Config, Inputs]:
    """Returns the config and its inputs, with an analysis for each level of a `by`."""
    config = parse_config(content, source)
    inputs = Inputs(config, folders, site)
    parts = [part for name, analysis in config.analyses.items() for part in _split(name, analysis, inputs)]
    if len(dict(parts)) < len(parts):
        raise InputError(f"{source}: `by` gives two analyses the same name. Rename the analysis, or the levels.")
    has_levels = any(analysis.by for analysis in config.analyses.values())
    config = parse_config(content | {"analyses": dict(parts)}, source)
    split = Inputs(config, folders, site)
    split.left_out, split.has_levels = inputs.left_out, has_levels
    return config, split


def _split(name: str, analysis: AnalysisConfig, inputs: Inputs) -> list[tuple[str, dict[str, Any]]]:
    """Returns the keys of each analysis that this one stands for, with the user's functions where they were found."""
    keys = analysis.model_dump(mode="json", exclude={"by"}, exclude_unset=True)
    for key, path in inputs.code[name].items():
        keys[key] = f"{Path(path).resolve()}:{keys[key].rpartition(':')[2]}"
    if not analysis.by:
        return [(name, keys)]
    subset = keys.get("subset") or {}
    levels = subset.get(analysis.by) or _levels(name, analysis.by, analysis, inputs.data[name], inputs.left_out)
    return [
        (f"{name}.{re.sub(r'[^A-Za-z0-9_-]', '_', level)}", keys | {"subset": subset | {analysis.by: [level]}})
        for level in levels
    ]


def _levels(
    name: str, column: str, analysis: AnalysisConfig, paths: Mapping[str, str], left_out: list[Notice]
) -> list[str]:
    from jointnull.io.inputs import load_sheet
    from jointnull.parsing.build import level_left_out, split_by

    if not all(Path(path).exists() for key, path in paths.items() if key in analysis.sheets() or not analysis.samples):
        raise InputError(
            f"analyses.{name}.by: the sample sheet is not here yet, so its levels are unknown. "
            f"List them: `subset: {{{column}: [first, second]}}`."
        )
    sheet = load_sheet(paths, analysis, [], [column])
    found = [heading for heading in sheet.frame if heading.casefold() == column.casefold()]
    if not found:
        raise InputError(f"{sheet.source}: `by`: {unknown('column', column, [*sheet.frame.columns, *sheet.skipped])}")
    levels, own = split_by(sheet.frame[column if column in found else found[0]])
    outcome = [heading for heading in sheet.frame if [heading] == analysis.outcome]
    constant = [level for level in levels if outcome and sheet.frame[outcome[0]][own == level].nunique() < 2]
    if len(constant) == len(levels):  # the first job says why
        return levels
    left_out += [level_left_out(level, f"{outcome[0]!r} does not vary among its samples.") for level in constant]
    return [level for level in levels if level not in constant]


def parse_config(content: Mapping[str, Any], source: str = "config") -> Config:
    config = Config.parse(content, source)
    for name, analysis in config.analyses.items():
        try:
            _check_analysis(analysis)
        except InputError as error:
            raise InputError(f"{source}: analyses.{name}: {error}") from None
    try:
        check_simulations(config)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not config.analyses and not config.simulates():
        raise InputError(f"{source}: there is nothing to do. Add an analysis under `analyses`.")
    return config


def _check_analysis(analysis: AnalysisConfig) -> None:
    if analysis.pvalues:
        _check_given_pvalues(analysis)
        return
    idle = analysis.changed(PValueSource)
    if idle:
        raise InputError(f"`{idle[0]}` goes with `pvalues`. Remove it.")
    if analysis.format:
        FORMATS.require(analysis.format)
    check_settings(analysis, analysis.roles(), has_sets=analysis.sets is not None)
    if analysis.outcomes and (kinds := [kind for kind in analysis.exports if kind not in OF_ANY_RESULT]):
        raise InputError(f"`exports: {kinds[0]}` can't be used with `outcomes`. Give one `outcome` at a time.")
    if analysis.window is not None and analysis.calibration:
        raise InputError("`calibration` can't be used with a `window`. Remove it.")
    if analysis.sets is None:
        check_without_sets(analysis)
    if analysis.names_test:
        if analysis.sets is not None:
            check_sets(Plan.of(analysis, analysis.roles()))
        for kind in analysis.exports:
            check_export(kind, Plan.of(analysis, analysis.roles()), coding=analysis.coding)


def _check_given_pvalues(analysis: AnalysisConfig) -> None:
    usable = {*PValueSource.model_fields, *ProcedureSettings.model_fields, *Presentation.model_fields, "seed"}
    if analysis.features == analysis.pvalues:
        usable.add("features")
    if set(analysis.exports) <= set(OF_ANY_RESULT):
        usable.add("exports")
    idle = sorted(set(analysis.changed(AnalysisConfig)) - usable)
    if idle := idle or ["lists"] * bool(analysis.lists):
        raise InputError(f"`{idle[0]}` can't be used with `pvalues`, which replaces the data and the test. Remove it.")
    for name in analysis.procedures:
        if PROCEDURES[name].kind != "marginal":
            raise InputError(f"`{name}` needs the data, not only `pvalues`. Choose a marginal procedure: holm, bh.")
