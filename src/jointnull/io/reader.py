"""What every format's readers are given."""

import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property

from jointnull._util.files import PathLike
from jointnull.io.delimited import TableStream
from jointnull.io.table_files import container, open_table, with_data
from jointnull.io.tables import TextTable
from jointnull.io.text import NotTextError, byte_blocks, line_blocks, signature
from jointnull.notices import Notice
from jointnull.parsing.features import Expected
from jointnull.parsing.numerals import MISSING, code_numbers
from jointnull.settings.inputs import ReadingSettings


@dataclass
class Source:
    """A file, and what is known of the analysis that reads it."""

    path: PathLike
    notices: list[Notice]
    settings: ReadingSettings = field(default_factory=lambda: ReadingSettings.parse({}))
    expected: Expected = field(default_factory=Expected)
    gene: str = ""  # its prefix, if it is one of several files
    companions: Mapping[str, str] = field(default_factory=dict)  # by ending, where they don't lie beside it

    @cached_property
    def container(self) -> str:
        return container(self.path)

    @cached_property
    def can_peek(self) -> bool:
        """Says whether it is text, perhaps compressed, that can be read more than once. A pipe can't."""
        return self.container == "text" and bool(signature(self.path))

    @cached_property
    def first_bytes(self) -> bytes:
        """Decompressed, but not decoded."""
        if not self.can_peek:
            return b""
        with closing(byte_blocks(self.path)) as blocks:
            return next(blocks, b"")[:1000]

    @cached_property
    def start(self) -> bytes:
        """Returns the start of its text, or nothing."""
        if not self.can_peek:
            return b""
        try:
            with closing(line_blocks(self.path)) as blocks:
                start = next(blocks, b"")[:100_000].lstrip()
        except NotTextError:
            return b""
        return re.sub(rb"\A```.*\n\s*", b"", start)

    @cached_property
    def table(self) -> TableStream:
        """Opened once, so that recognising a table costs its reader nothing."""
        stream = open_table(self.path, self.notices, self.settings.sheet)
        words = {code.lower() for code in self.settings.missing_values or () if not code_numbers([code])}
        stream.head = replace(stream.head, style=replace(stream.head.style, missing=MISSING | words))
        return stream

    def whole_table(self) -> TextTable:
        return with_data(self.table.whole())
