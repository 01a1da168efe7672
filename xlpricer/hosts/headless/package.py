"""The zip file around a workbook: its parts, the links between them, and saving it safely."""

import io
import os
import posixpath
import re
import secrets
import shutil
import zipfile
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from xlpricer.errors import InputError
from xlpricer.files.archives import Element as Element
from xlpricer.files.archives import damaged, parse_xml, read_bytes, unzip

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_NEEDS_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4})|[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class Package:
    """A workbook's parts. Those that are not marked as changed are saved byte for byte."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._original = read_bytes(path)
        self._entries, self._parts = self._unzip()
        self._trees: dict[str, Element] = {}
        self._changed: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return name in self._parts

    def damaged(self, cause: str) -> InputError:
        return damaged(self.path, cause)

    def xml(self, name: str) -> Element:
        """The root of a part; the same object each time."""
        if name not in self._trees:
            if name not in self._parts:
                raise self.damaged(f"its part {name} is missing")
            self._trees[name] = parse_xml(self.path, name, self._parts[name])
        return self._trees[name]

    def edit(self, name: str) -> Element:
        """The root of a part that is to be saved with its changes."""
        self._changed.add(name)
        return self.xml(name)

    def add(self, name: str, content: bytes) -> None:
        entry = zipfile.ZipInfo(name)
        entry.compress_type = zipfile.ZIP_DEFLATED
        self._entries.append(entry)
        self._parts[name] = content

    def related(self, name: str, kind: str) -> dict[str, str]:
        """The parts of one kind that a part links to, by the id of the link."""
        if links_part(name) not in self:
            return {}
        folder = posixpath.join("/", posixpath.dirname(name))
        return {
            link.get("Id", ""): posixpath.normpath(
                posixpath.join(folder, unquote(link.get("Target", "")))
            ).lstrip("/")
            for link in self.xml(links_part(name))
            if link.get("Type", "").endswith(f"/{kind}")
        }

    def save(self, target: Path) -> None:
        """Replace `target` in one step, so that a failure leaves it as it was."""
        target = target.resolve()  # A symbolic link stays a link.
        draft = target.with_name(f".xlpricer-{secrets.token_hex(6)}.tmp")
        content = self._zip()
        try:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target == self.path.resolve() and target.read_bytes() != self._original:
                raise InputError(f"{target} changed during the recalculation; run it again")
            draft.replace(target)
        except OSError as error:
            raise InputError(
                f"cannot write {target}: {error.strerror}; if a program has it open, close it"
            ) from error
        finally:
            if draft.exists():
                draft.unlink()

    def _unzip(self) -> tuple[list[zipfile.ZipInfo], dict[str, bytes]]:
        if self._original.startswith(_COMPOUND_FILE):
            if "EncryptedPackage".encode("utf-16-le") in self._original:
                raise InputError(f"{self.path} is encrypted; save a copy without the password")
            raise InputError(f"{self.path} is a legacy .xls workbook; save it as .xlsx")
        if not self._original.startswith(b"PK"):
            raise InputError(f"{self.path} is not an .xlsx workbook: it is not a zip file")
        return unzip(self.path, self._original)

    def _zip(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for entry in self._entries:
                content = self._parts[entry.filename]
                if entry.filename in self._changed:
                    tree = self._trees[entry.filename].getroottree()
                    content = etree.tostring(tree, encoding="UTF-8", standalone=True)
                # The old time stamp, so that equal values give an equal file.
                copy = zipfile.ZipInfo(entry.filename, entry.date_time)
                archive.writestr(copy, content, entry.compress_type)
        return buffer.getvalue()


def links_part(name: str) -> str:
    """The part that lists what `name` links to; "" stands for the package itself."""
    folder, file = posixpath.split(name)
    return posixpath.join(folder, "_rels", f"{file}.rels")


def check_target(source: Path, target: Path) -> None:
    """Refuse a target that cannot be written, before any time is spent on calculation."""
    try:
        if not target.resolve().parent.is_dir():
            raise InputError(f"cannot write {target}: the folder {target.parent} does not exist")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {target}: it is a folder or a device, not a file")
        # Replacing a file needs no right to write to it, so that right is checked here.
        if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
            raise InputError(f"cannot write {target}: it is read-only")
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from error
    if target.suffix.lower() != source.suffix.lower():
        raise InputError(
            f"cannot write {target}: the format is kept, so the name must end in {source.suffix}"
        )


def unescape(text: str) -> str:
    """Read the `_xHHHH_` escapes by which a workbook holds characters that XML cannot."""
    if "_x" not in text:
        return text
    code_units = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return code_units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def escape(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
