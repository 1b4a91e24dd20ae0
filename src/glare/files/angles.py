"""Angles as people write them: decimal or sexagesimal, with a sign or a hemisphere."""

import re
from dataclasses import dataclass
from typing import Literal

from glare.files.spreadsheet import TableRow

_NUMBER = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_PARTS = re.compile(
    rf"{_NUMBER}\s*(hours?|hr?|ʰ|deg(?:rees?)?|d|[°º˚])?"
    rf"(?:(?<![\d.,])[:\s]*{_NUMBER}|[:\s]+{_NUMBER})?\s*(m|ᵐ|['\u2032\u2019])?"
    rf"(?:(?<![\d.,])[:\s]*{_NUMBER}|[:\s]+{_NUMBER})?\s*(s|ˢ|''|[\"\u2033\u201d])?",
    re.IGNORECASE,
)
_SECONDS_AS_A_LETTER = re.compile(r"m\s*[\d.,]+\s*s$", re.IGNORECASE)


@dataclass(frozen=True)
class WrittenAngle:
    value: float  # in the unit of its first part
    unit: Literal["h", "deg"] | None  # if the text itself shows it
    is_sexagesimal: bool


def angle_in(row: TableRow, column: str, hemispheres: str = "") -> WrittenAngle:
    """`hemispheres` holds the letters that may stand for the two signs, such as "NS"."""
    text = re.sub("[\u2212\u2013]", "-", row.cells.get(column, "")).strip()
    try:
        value = float(text)
    except ValueError:
        pass
    else:
        return WrittenAngle(value if abs(value) < 1e100 else row.number(column), None, False)

    sign, text = _signed(text, hemispheres)
    if not (parts := _PARTS.fullmatch(text)):
        example = "as 83.82 or 05:35:17" if not hemispheres else "as -5.39 or -05:23:28"
        raise row.refusal(column, "is not an angle", f"Write it {example}")
    texts = [each for each in (parts[1], parts[3] or parts[4], parts[6] or parts[7]) if each]
    numbers = [float(each.replace(",", ".")) for each in texts]
    if (parts[5] and len(numbers) < 2) or (parts[8] and len(numbers) < 3):
        raise row.refusal(column, "lacks a part", "Write all three, as 05:35:17")
    # Rounding leaves seconds of exactly 60 in some catalogues.
    if any(number % 1 for number in numbers[:-1]) or any(number >= 60 for number in numbers[1:2]) or numbers[2:] > [60]:
        raise row.refusal(column, "is not sexagesimal", "Keep minutes and seconds under 60, with decimals in the last")
    value = sign * sum(number / 60**place for place, number in enumerate(numbers))
    unit: Literal["h", "deg"] | None = None if not parts[2] else "h" if parts[2][0] in "hHʰ" else "deg"
    return WrittenAngle(value, unit, len(numbers) > 1)


def _signed(text: str, hemispheres: str) -> tuple[int, str]:
    """The sign, and the text without it. A text with both a sign and a hemisphere keeps one, and so fails to parse."""
    if hemispheres and text:
        if text[0].upper() in hemispheres:
            return 1 if text[0].upper() == hemispheres[0] else -1, text[1:].strip()
        if text[-1].upper() in hemispheres and not _SECONDS_AS_A_LETTER.search(text):
            return 1 if text[-1].upper() == hemispheres[0] else -1, text[:-1].strip()
    return (-1 if text[0] == "-" else 1, text[1:].strip()) if text[:1] in ("+", "-") else (1, text)
