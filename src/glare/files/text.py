"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from glare.errors import InputError
from glare.files.archives import MAX_BYTES, Member, only_member

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_ARCHIVES = {
    b"\x1f\x9d": "Unix compress",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
    b"\x28\xb5\x2f\xfd": "Zstandard",
}
# What Windows-1252 makes of another code page: a run of accents, a word of nothing else, or a sign inside a word.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|(?<![^\W\d])[À-ÿ]{2}(?![^\W\d])|\ufffd|[^\W\d][£¥¦¨¯³¹¼½¾±¿¶×÷ƒ‡‰][^\W\d]|ƒ")
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xc2\xb0")  # an accent or a degree sign, in a file with stray bytes too


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("glare.cp1252", _as_cp1252)


def read_bytes(path: Path, what: str) -> bytes:
    """The content of a file that the user calls `what` ("orbit file")."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not the {what}. Name a file inside it.")
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise InputError(
                f"{path}: the {what} is {size / 1e6:.0f} MB, over the limit of {MAX_BYTES / 1e6:.0f} MB. "
                "Cut it down to the dates that you need."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: the {what} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: the {what} cannot be read ({error.strerror}). Check its permissions.") from None


def decode(content: bytes, source: str) -> str:
    """The text of a file, packed or not."""
    return text_of(only_member(content, source))


def text_of(member: Member) -> str:
    """Text with plain line ends and spaces. Without a byte-order mark: UTF-16, UTF-8, else Windows-1252."""
    content, source = member.content, member.source
    if member.is_workbook:
        raise InputError(f"{source}: this is a workbook or an office document, not text. Save it as text.")
    for mark, packer in _OTHER_ARCHIVES.items():
        if content.startswith(mark):
            raise InputError(f"{source}: this is a {packer} archive. Unpack it, or pack it with gzip or zip.")
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        if any(content.startswith(mark) for mark, _ in _MARKS) or b"\0" in content:
            raise InputError(f"{source}: this is binary, or damaged text. Save it again as UTF-8.") from None
        text = content.decode("utf-8" if _UTF8_LETTER.search(content) else "cp1252", errors="glare.cp1252")
    text = unicodedata.normalize("NFC", text)
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    if "```" in text:  # pasted from a chat or a wiki
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if "\0" in text:
        raise InputError(f"{source}: this is binary or half-written, not text. Save it again as text.")
    if not text or text.isspace():
        raise InputError(f"{source}: the file is empty. Write or export it again.")
    return text


def read_text(path: Path, what: str) -> str:
    return decode(read_bytes(path, what), str(path))


def is_legacy(content: bytes) -> bool:
    """Whether text is in a code page, which nothing in a file names, rather than in Unicode."""
    try:
        content.decode(_encoding(content))
    except UnicodeDecodeError:
        return True
    return False


def check_legacy_value(value: str, place: str) -> None:
    """Refuses a value that was read as Windows-1252 and is plainly in another code page."""
    if _GARBLED.search(value):
        raise InputError(
            f"{place}: `{value.strip()[:80]}` is in an encoding that cannot be told: it is neither UTF-8 nor "
            "Windows-1252, and may be another code page, such as Windows-1251. Save the file as UTF-8."
        )


def check_code_page(content: bytes, text: str, source: str) -> None:
    """Checks the quoted values of a TOML file. Its comments may be in any code page."""
    if is_legacy(only_member(content, source).content):
        for line in re.findall(r"""^[^#\n]*["'][^#\n]*""", text, re.MULTILINE):
            check_legacy_value(line, source)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"
