"""An input's bytes, decompressed, and its text in any usual encoding. Imports stay light: the Snakefile uses this."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jointnull.data import limits
from jointnull.data.limits import check_expansion
from jointnull.errors import InputError, listing
from jointnull.notices import Notice, notice
from jointnull.parsing.labels import composed_text

if TYPE_CHECKING:
    from jointnull._util.files import PathLike

BLOCK_BYTES = 1 << 20
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, UnicodeDecodeError)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp874"]


class NotTextError(InputError):
    """The file is binary."""


def unreadable(path: "PathLike", error: OSError) -> InputError:
    return InputError(f"{path}: can't be read ({error.strerror or error}). Check the path and the file.")


def signature(path: "PathLike") -> bytes:
    """Returns the first bytes as they are on disk, or nothing for a pipe, which can be read only once."""
    try:
        if Path(path).is_fifo() or Path(path).is_char_device():
            return b""
        with Path(path).open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise unreadable(path, error) from None


def byte_blocks(path: "PathLike") -> Generator[bytes, None, None]:
    try:
        with ExitStack() as stack:
            raw = stack.enter_context(Path(path).open("rb"))
            file, size = _decompressed(path, raw, stack), 0
            while block := file.read(BLOCK_BYTES):
                size += len(block)
                if file is not raw and raw.seekable():
                    check_expansion(path, Path(path).stat().st_size, size)
                yield block
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno:
            raise unreadable(path, error) from None
        raise InputError(f"{path}: is damaged or cut short ({error}). Copy or download it again.") from None


def _decompressed(path: "PathLike", raw: Any, stack: ExitStack) -> Any:
    start = raw.peek(10)[:10]
    if start.startswith(b"\x1f\x8b"):
        return stack.enter_context(gzip.open(raw))
    if start.startswith(b"BZh") and start[4:] == b"1AY&SY":
        return stack.enter_context(bz2.open(raw))
    if start.startswith(b"\xfd7zXZ"):
        return stack.enter_context(lzma.open(raw))
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError(f"{path}: is compressed with zstd. Decompress it (`zstd -d`), or use gzip.")
    if not start.startswith(b"PK\x03\x04"):
        return raw
    archive = stack.enter_context(zipfile.ZipFile(raw))
    names = [n for n in archive.namelist() if not n.endswith(("/", ".DS_Store")) and not n.startswith("__MACOSX/")]
    if len(names) != 1:
        raise InputError(f"{path}: is an archive of several files ({listing(names, 4)}). Unpack it and give one.")
    return stack.enter_context(archive.open(names[0]))


def read_text(path: "PathLike", notices: list[Notice] | None = None) -> str:
    """Returns the whole file, with `\\n` for every line ending."""
    blocks, size = [], 0
    for block in _utf8_blocks(path, notices):
        blocks.append(block)
        size += len(block)
        limits.check_memory(path, 3 * size)
    return b"".join(blocks).decode()


def line_blocks(path: "PathLike", notices: list[Notice] | None = None) -> Generator[bytes, None, None]:
    """UTF-8 in blocks of whole lines, each ended by `\\n`. Accents are composed, so that equal labels match."""
    for block in _utf8_blocks(path, notices):
        composed = block if block.isascii() else composed_text(block.decode().replace("\ufeff", "")).encode()
        yield composed if composed.endswith(b"\n") else composed + b"\n"


def _utf8_blocks(path: "PathLike", notices: list[Notice] | None) -> Iterator[bytes]:
    code_page = None
    for block in _whole_lines(path, _narrowed(path)):
        if b"\0" in block:
            raise NotTextError(f"{path}: is not text, nor in a format that can be read. Export it as TSV or CSV.")
        if b"\r" in block:
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not block.isascii() and not _is_utf8(block):
            if code_page is None:
                code_page = _code_page(block)
                if notices is not None:
                    notices.append(
                        notice(
                            "guessed-encoding",
                            f"{path} is not UTF-8, and was read as {code_page}. If labels look wrong, save it as "
                            "UTF-8.",
                        )
                    )
            try:
                block = (_mixed(block) if code_page == "cp1252" else block.decode(code_page)).encode()
            except UnicodeDecodeError:
                raise InputError(f"{path}: its encoding can't be recognised. Save it as UTF-8.") from None
        yield block


def _narrowed(path: "PathLike") -> Iterator[bytes]:
    """Returns the bytes without a byte-order mark, and with UTF-16 and UTF-32 turned into UTF-8."""
    blocks = byte_blocks(path)
    first = next(blocks, b"")
    wide = next((name for mark, name in _MARKS if first.startswith(mark)), None) or _unmarked_utf16(first[:400])
    if not wide:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from blocks
        return
    try:
        for text in codecs.iterdecode(chain([first], blocks), wide):
            yield text.encode()
    except UnicodeError:
        raise InputError(f"{path}: is damaged or cut short ({wide.upper()} text). Save it again as UTF-8.") from None


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) // 4 or min(even, odd) > len(start) // 40:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _whole_lines(path: "PathLike", blocks: Iterator[bytes]) -> Iterator[bytes]:
    pending: list[bytes] = []
    for block, following in pairwise(chain(filter(None, blocks), [b""])):
        end = block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1  # a last \r may be half of \r\n
        if end and following:
            yield b"".join([*pending, block[:end]])
            pending, block = [], block[end:]
        pending.append(block)
        if sum(map(len, pending)) > limits.LONGEST_LINE:
            raise InputError(
                f"{path}: has a line of more than {limits.size_text(limits.LONGEST_LINE)}, which is the limit. "
                "If it is a matrix, save it with features in rows."
            )
    if any(pending):
        yield b"".join(pending)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _mixed(data: bytes) -> str:
    """cp1252, but for what is valid UTF-8: a file that was edited on two systems has both."""
    text = data.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda found: bytes([ord(found[0]) & 255]).decode("cp1252"), text)


def _code_page(data: bytes) -> str:
    """Lone accents among ASCII letters are taken as Western: on so little, a detector guesses wildly."""
    runs = [run for run in re.findall(rb"[\x80-\xff]+", data) if not _is_utf8(run)]
    if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 3:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", data)[:5000])
        if best := from_bytes(words, cp_isolation=_OTHER_CODE_PAGES).best():
            return best.encoding
    return "mac_roman" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", b"".join(runs)) else "cp1252"
