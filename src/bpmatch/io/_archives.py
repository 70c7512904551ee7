"""Unpacking gzip and zip, to no more than the limit."""

import gzip
import io
import zipfile
import zlib

from ._input import STEP_BYTES, damaged_if_raising
from ._options import FileError, ReadOptions


def gunzip(data: bytes, options: ReadOptions) -> bytes:
    """Measures before it keeps anything, so that refusing takes little memory."""
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while file.read(STEP_BYTES):
                options.check_bytes(file.tell(), "the gzip file unpacks to")
            size = file.tell()
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(f"the gzip file is damaged or cut short ({error})") from error


def open_zip(data: bytes, options: ReadOptions) -> zipfile.ZipFile:
    """The archive, if it unpacks to no more than the limit."""
    with damaged_if_raising("xlsx or npz"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = archive.infolist()
        options.check_bytes(sum(member.file_size for member in members), "the archive unpacks to")
        # A member may understate its size. Read in steps, it then fails its checksum at once;
        # read whole, or packed by another method, it would be unpacked in full first.
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise FileError("the archive is packed by a method other than deflate")
            _check_member(archive, member)
    return archive


def _check_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    declared = member.file_size
    member.file_size += 1  # so that one byte too many shows
    with archive.open(member) as file:
        size = sum(map(len, iter(lambda: file.read(STEP_BYTES), b"")))
    member.file_size = declared
    if size != declared:
        raise FileError("the archive misstates the size of its content")
