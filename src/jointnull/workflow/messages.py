"""What the workflow says to the user, in a form that `jointnull run` can pick out from among Snakemake's output."""

import json
import os
import sys
from typing import Any, Literal, NoReturn

CONFIG_FILE_KEY = "config_file"  # how `jointnull run` names the user's file
LISTENING = "JOINTNULL_RUN"  # in the environment of a workflow that `jointnull run` listens to
_MARK = "jointnull says: "

# An `outline` has no text. It names the results, and shows that this is a real run, not a listing or a dry run.
# `steps` and `rule` have none either, and come from the logger plugin.
Topic = Literal["error", "remark", "progress", "outline", "steps", "rule"]


def tell(kind: Topic, text: str = "", **facts: Any) -> None:
    if LISTENING in os.environ:
        text = _MARK + json.dumps({"kind": kind, "text": text, **facts})
    if text:
        sys.stderr.write(f"{text}\n")  # in one piece, since jobs share the stream
        sys.stderr.flush()


def stop(error: Exception) -> NoReturn:
    tell("error", f"Error: {error}")
    sys.exit(1)


def heard(line: str) -> dict[str, Any] | None:
    try:
        return dict(json.loads(line.partition(_MARK)[2]))
    except (ValueError, TypeError):
        return None
