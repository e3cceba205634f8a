"""The files of an analysis that was given as options, found as the workflow finds them."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jointnull.cli.terminal import progress_bar
from jointnull.errors import InputError
from jointnull.io.download import download
from jointnull.settings.config import Config
from jointnull.workflow.config import DOWNLOADS, Inputs, located


@contextmanager
def local_files(name: str, keys: dict[str, Any]) -> Iterator[tuple[Config, Inputs]]:
    """Downloads last for the length of the block."""
    try:
        config, inputs = located({"analyses": {name: keys}}, "", [])
    except InputError as error:  # the user wrote no config, so its places mean nothing
        raise InputError(re.sub(rf"^(: )?(analyses\.{re.escape(name)}(: |\.))?", "", str(error))) from None
    with tempfile.TemporaryDirectory() as folder:
        moved = {f"{DOWNLOADS}/{file}": str(Path(folder, file)) for file in inputs.urls}
        for file, url in inputs.urls.items():
            with progress_bar(f"Downloading {shown_name(url)}"):
                download(url, Path(folder, file))
        for paths in inputs.all_paths():
            paths.update({key: moved[path] for key, path in paths.items() if path in moved})
        yield config, inputs


def shown_name(source: str | None) -> str:
    return Path(source or "").name or str(source)
