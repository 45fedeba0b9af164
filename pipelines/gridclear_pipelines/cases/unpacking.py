"""Take a file out of gzip, bzip2, xz or zip, known by its first bytes, and never past the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib

from gridclear.errors import InputError
from gridclear_pipelines.cases.limits import MOST_BYTES, require_bytes
from gridclear_pipelines.cases.workbooks import is_workbook

_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpack(content: bytes) -> bytes:
    """Any other content comes back as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        elif re.match(rb"BZh[1-9]1AY", content):
            content = bz2.BZ2File(io.BytesIO(content)).read(MOST_BYTES + 1)
        elif content.startswith(b"\xfd7zXZ"):
            with lzma.open(io.BytesIO(content)) as packed:
                content = packed.read(MOST_BYTES + 1)
        elif content.startswith((b"PK\3\4", b"PK\5\6")) and not is_workbook(content):
            content = _only_member(content)
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(f"is damaged, or locked with a password, and cannot be unpacked: {error}") from error
    require_bytes(len(content))
    return content


def _only_member(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.\w", name)]
        if len(names) != 1:
            raise InputError(f"holds {len(names)} files, where one is due: unpack it")
        with archive.open(names[0]) as member:
            return member.read(MOST_BYTES + 1)
