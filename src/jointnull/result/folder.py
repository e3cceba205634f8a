"""A result as a folder: results.tsv, run.json and details.npz, and on request a store with its data."""

import platform
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from jointnull._util.arrays import Array
from jointnull._util.files import PathLike, checksum, damaged, read_groups, read_json, write_groups, write_json
from jointnull.data.features import Step
from jointnull.data.outcomes import OUTCOMES_FILE
from jointnull.errors import InputError
from jointnull.io.tables import read_own_table, write_table
from jointnull.notices import Notice, as_notice
from jointnull.plan import Plan
from jointnull.result.record import Details, Facts, Provenance, Record
from jointnull.result.sets import read_set_findings, write_sets
from jointnull.result.store import Store
from jointnull.settings.analysis import Settings
from jointnull.settings.choices import OUTCOMES
from jointnull.statistics.genetics.entries import ASSOCIATION, heritability_remark
from jointnull.version import FORMAT_VERSION, __version__

_RUN_KEYS = {"settings": dict, "facts": dict, "warnings": list, "text_columns": list, "checksums": dict}
# Where a store's data and null lie within a result's folder.
SAVED, WORKFLOW = ("kept", "kept"), ("work", ".")


def package_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "numba")}
    return {"jointnull": __version__, "python": platform.python_version(), **libraries}


def store_in(folder: Path, places: tuple[str, str]) -> Store:
    return Store(*(folder / place for place in places))


def write_result(record: Record, folder: PathLike, places: tuple[str, str] | None = None) -> None:
    """`places` only tell `read_result` where the store is."""
    folder, table = Path(folder), record.table.reset_index()
    write_table(folder / "results.tsv", table)
    write_groups(folder / "details.npz", _as_groups(record.details))
    notices = [as_notice(text, record.settings.procedures) for text in record.warnings]
    run = {
        "format_version": FORMAT_VERSION,
        "settings": {"procedures": record.settings.procedures} | record.settings.only(Settings),
        "seed": record.settings.seed,
        "plan": record.plan.to_json() if record.plan else None,
        "facts": {key: value for key, value in asdict(record.facts).items() if value is not None},
        "warnings": notices,
        "notices": [given.to_json() for given in notices],
        "text_columns": [name for name in table if not pd.api.types.is_numeric_dtype(table[name])],
        "checksums": {name: checksum(folder / name) for name in ("results.tsv", "details.npz")},
        "data_folder": places[0] if places else None,
        "versions": package_versions(),
    }
    write_json(folder / "run.json", run | {key: value for key, value in asdict(record.provenance).items() if value})


def save_result(record: Record, folder: PathLike, data: bool) -> None:
    folder = Path(folder).expanduser()
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder}: a result is saved as a folder, and a file is in the way. Choose another name.")
    store, origin = store_in(folder, SAVED), record.provenance
    if data and record.kept and record.plan and record.facts.family != OUTCOMES:
        store.write(record.opened(), origin.fit_stamp(record.plan), origin.null_stamp(record.plan))
        write_result(record, folder, SAVED)
    else:
        write_result(record, folder)
        store.remove()
    write_sets(record.of_sets, folder, folder / "results.tsv")
    write_outcomes(record, folder / OUTCOMES_FILE)


def write_outcomes(record: Record, path: Path) -> None:
    """The result itself reads this table from its details."""
    if (table := record.outcomes) is not None:
        write_table(path, table.reset_index())


def read_result(folder: PathLike, with_sets: bool = True) -> Record:
    folder = Path(folder).expanduser()
    if not (folder / "run.json").is_file():
        raise InputError(
            f"{folder}: there is no run.json here. Name a folder that `Result.save` wrote, or results/<analysis>."
        )
    run = _read_run(folder / "run.json")
    for path in (folder / "results.tsv", folder / "details.npz"):
        if not path.is_file() or checksum(path) != run["checksums"].get(path.name):
            raise damaged(path, "it is not the one that run.json describes")
    if "id" not in run["text_columns"]:
        raise damaged(folder / "run.json", "`text_columns` lacks `id`")
    table = read_own_table(folder / "results.tsv", run["text_columns"])
    settings = Settings.parse(run["settings"], str(folder / "run.json"))
    places = next((places for places in (SAVED, WORKFLOW) if places[0] == run.get("data_folder")), None)
    try:
        if run["format_version"] == 1:
            run |= _additions_of_format_2(run, settings)
        details = _from_groups(read_groups(folder / "details.npz"))
        if run["format_version"] < 3:
            run["facts"] |= _additions_of_format_3(run["facts"], table, details)
        return Record(
            table=table.set_index("id"),
            settings=settings,
            warnings=list(map(Notice.from_json, run["notices"])),
            plan=Plan.from_json(run["plan"], settings) if run["plan"] else None,
            facts=Facts(**run["facts"]),
            details=details,
            provenance=Provenance(**{f.name: run.get(f.name, {}) for f in fields(Provenance)}),
            kept=store_in(folder.absolute(), places) if places else None,
            of_sets=read_set_findings(folder, run["checksums"]["results.tsv"]) if with_sets else None,
        )
    except (KeyError, TypeError) as error:
        raise damaged(folder / "run.json", repr(error)) from None


def _read_run(path: Path) -> dict[str, Any]:
    run = read_json(path)
    if not isinstance(run, dict) or not isinstance(run.get("format_version"), int):
        raise damaged(path, "it has no format version")
    if run["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path.parent}: was written by a newer jointnull. Upgrade to open it.")
    for key, kind in _RUN_KEYS.items():
        if not isinstance(run.get(key), kind):
            raise damaged(path, f"`{key}` is not as it was written")
    return run


def _additions_of_format_2(run: dict[str, Any], settings: Settings) -> dict[str, Any]:
    plan = Plan.of(settings, run["facts"]["columns"]).to_json() if settings.test else None
    return {"plan": plan, "notices": [as_notice(text, settings.procedures).to_json() for text in run["warnings"]]}


def _additions_of_format_3(facts: dict[str, Any], table: pd.DataFrame, details: Details) -> dict[str, Any]:
    added: dict[str, Any] = {"family": "pairs of features"} if "feature_1" in table else {}
    if facts.get("coding"):
        added["steps"] = [Step("coding", facts["coding"], recodes=True)._asdict()]
    if "heritability" in (figures := details.by_products.get(ASSOCIATION, {})):
        added["remarks"] = [heritability_remark(float(figures["heritability"]))]
    return added


def _as_groups(details: Details) -> dict[str, dict[str, Array]]:
    own: dict[str, dict[str, Array | None]] = {
        "null": {"maxima": details.maxima},
        "genome": {"regions": details.regions, "positions": details.positions},
        "subset": {"rows": details.rows},
    }
    filled = {
        group: {name: values for name, values in arrays.items() if values is not None} for group, arrays in own.items()
    }
    return details.by_products | filled


def _from_groups(groups: dict[str, dict[str, Array]]) -> Details:
    own = {name: values for group in ("null", "genome", "subset") for name, values in groups.pop(group, {}).items()}
    return Details(**own, by_products=groups)
