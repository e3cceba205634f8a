"""A result as a folder: results.tsv, run.json and details.npz, and on request kept/ with its data."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from jointnull._util.files import PathLike, checksum, damaged, read_groups, read_json, write_groups, write_json
from jointnull.errors import InputError
from jointnull.io.tables import unguarded, write_table
from jointnull.result.record import Result
from jointnull.settings.analysis import Settings
from jointnull.version import __version__

FORMAT_VERSION = 1
KEPT_FILES = ("features.npy", "dataset.json", "summaries.npz", "null.npy", "null_centring.npz")
_RUN_KEYS = {"settings": dict, "facts": dict, "warnings": list, "text_columns": list, "checksums": dict}


def package_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "numba")}
    return {"jointnull": __version__, "python": platform.python_version(), **libraries}


def save_result(result: Result, folder: PathLike, data_folder: str | None = "work") -> None:
    """`data_folder` only tells `load_result` where the data are."""
    folder = Path(folder)
    table = result.table.reset_index()
    write_table(folder / "results.tsv", table)
    write_groups(folder / "details.npz", result._details)
    run = {
        "format_version": FORMAT_VERSION,
        "settings": result.settings.only(Settings),
        "seed": result.settings.seed,
        "facts": result._facts,
        "warnings": result.warnings,
        "text_columns": [name for name in table if not pd.api.types.is_numeric_dtype(table[name])],
        "checksums": {name: checksum(folder / name) for name in ("results.tsv", "details.npz")},
        "data_folder": None if result._kept is None else data_folder,
        "versions": package_versions(),
    }
    write_json(folder / "run.json", run | result._provenance)


def save_with_data(result: Result, folder: PathLike, data: bool) -> None:
    from jointnull.analysis.update import kept_by
    from jointnull.result.store import write_kept

    folder, data = Path(folder).expanduser(), data and result._kept is not None
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder}: a result is saved as a folder, and a file is in the way. Choose another name.")
    if data:
        write_kept(kept_by(result), folder / "kept")
    save_result(result, folder, "kept" if data else None)
    for name in () if data else KEPT_FILES:
        (folder / "kept" / name).unlink(missing_ok=True)


def load_result(folder: PathLike) -> Result:
    """Open a folder that `Result.save` wrote, or the workflow's results/<analysis>/. No code in it is run."""
    folder = Path(folder).expanduser()
    if not (folder / "run.json").is_file():
        raise InputError(
            f"{folder}: there is no run.json here. Name a folder that `Result.save` wrote, or results/<analysis>."
        )
    run = _read_run(folder / "run.json")
    checksums = run.pop("checksums")
    for path in (folder / "results.tsv", folder / "details.npz"):
        if not path.is_file() or checksum(path) != checksums.get(path.name):
            raise damaged(path, "it is not the one that run.json describes")
    text = dict.fromkeys(run.pop("text_columns"), unguarded)
    if "id" not in text:
        raise damaged(folder / "run.json", "`text_columns` lacks `id`")
    table = pd.read_csv(folder / "results.tsv", sep="\t", converters=text, float_precision="round_trip")
    settings = Settings.parse(run.pop("settings"), str(folder / "run.json"))
    warnings, facts, data_folder = run.pop("warnings"), run.pop("facts"), run.pop("data_folder", None)
    kept = folder.absolute() / data_folder if data_folder in ("kept", "work") else None
    return Result(table.set_index("id"), settings, warnings, facts, read_groups(folder / "details.npz"), run, kept)


def _read_run(path: Path) -> dict[str, Any]:
    run = read_json(path)
    if not isinstance(run, dict) or not isinstance(run.get("format_version"), int):
        raise damaged(path, "it has no format version")
    if run.pop("format_version") > FORMAT_VERSION:
        raise InputError(f"{path.parent}: was written by a newer jointnull. Upgrade to open it.")
    for key, kind in _RUN_KEYS.items():
        if not isinstance(run.get(key), kind):
            raise damaged(path, f"`{key}` is not as it was written")
    return run
