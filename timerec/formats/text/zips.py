"""A zip file's members, unpacked a piece at a time whatever their method."""

import bz2
import copy
import io
import lzma
import zipfile
import zlib
from typing import IO, Any

BOUNDED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""The methods for which zipfile unpacks no more than it is asked for. With others, a few bytes can fill memory."""


def open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    """It never gives more than the member's stated size."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        return archive.open(member)
    stored = copy.copy(member)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del stored.CRC  # it is that of the unpacked bytes
    return io.BufferedReader(_Unpacked(archive.open(stored), member))


class _Unpacked(io.RawIOBase):
    def __init__(self, packed: IO[bytes], member: zipfile.ZipInfo) -> None:
        self._packed, self._member, self._left, self._crc = packed, member, member.file_size, 0
        self._stream = bz2.BZ2File(packed) if member.compress_type == zipfile.ZIP_BZIP2 else self._lzma()

    def _lzma(self) -> lzma.LZMAFile:
        if len(header := self._packed.read(9)) < 9:
            raise zipfile.BadZipFile("it ends too early")
        bits, window = header[4], min(int.from_bytes(header[5:], "little"), max(self._left, 4096))
        settings = {"id": lzma.FILTER_LZMA1, "lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45, "dict_size": window}
        return lzma.LZMAFile(self._packed, format=lzma.FORMAT_RAW, filters=[settings])

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._stream.read(min(len(buffer), self._left))
        self._left, self._crc = self._left - len(piece), zlib.crc32(piece, self._crc)
        if not piece and (self._left or self._crc != self._member.CRC):
            raise zipfile.BadZipFile("it does not have its stated size and checksum")
        buffer[: len(piece)] = piece
        return len(piece)

    def close(self) -> None:
        self._packed.close()
        super().close()
