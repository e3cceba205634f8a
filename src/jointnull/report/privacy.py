"""A report is passed on, so it names files without the folders, logins and tokens of its sender."""

import re
from collections.abc import Iterable
from pathlib import PureWindowsPath

_LOGIN, _QUERY = re.compile(r"(?<=://)[^/\s]*@"), re.compile(r"(://[^\s?]*)\?[^\s,;]*")
_START = r"""(?<![^\s'"`(\[{=,])(?:~?/(?=\S)|[A-Za-z]:[\\/]|\\\\)"""
_FOLDERS = re.compile(_START + r"(?:[^\s/\\'\"`,;]+[/\\])+(?=[^\s/\\])")


def public(text: str, sources: Iterable[str] = ()) -> str:
    """Shortens the absolute paths in a text. Those that end in the name of one of `sources` may hold spaces."""
    for name in filter(None, (PureWindowsPath(source).name for source in sources)):
        text = re.sub(rf"{_START}(?:(?:(?! /)[^\n:;])*?[/\\])?(?={re.escape(name)})", "", text)
    return _QUERY.sub(r"\1?…", _LOGIN.sub("", _FOLDERS.sub("", text)))


def file_name(source: str) -> str:
    """Returns a path or a URL as the page shows it."""
    return public(source, [source])
