"""What `test: auto` settled for the user."""

from typing import Any, NamedTuple

AUTO = "auto"
MODEL = "model"  # the role of the columns that a formula makes
OUTCOMES = "outcomes"  # the role of several outcomes, of which each takes the role `outcome` in turn
ALL = "all"  # as `given`: each feature is tested beside all the others
SIGN_FLIP = "sign_flip"  # the null under which the samples of a subject stay apart, or residuals change their signs


class Choice(NamedTuple):
    """A setting that was left out, the value that it got, and the reason as a sentence."""

    key: str
    value: Any
    reason: str


def as_settings(choices: "list[Choice] | tuple[Choice, ...]") -> dict[str, Any]:
    """Of several choices for one key, as for the procedures, the values are joined."""
    settings: dict[str, Any] = {}
    for key, value, _ in choices:
        settings[key] = settings[key] + value if key in settings else value
    return settings
