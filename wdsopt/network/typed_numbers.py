"""Parse numbers as people type them: 1,234.50, 1.234,50 €, DN 110, 1½"."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from wdsopt.network.sheets import StoredNumber

_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null"}
_LONGEST = 60
_CURRENCY_CODES = (
    "eur euro euros usd gbp chf cad aud nzd inr rs rp brl mxn cny rmb jpy krw sek nok dkk kr "
    "pln zł czk kč huf ron try tl rub руб zar 元 円 원"
)
_CURRENCY = re.compile(
    rf"(?:\b(?:us|r|a|c|nz|ca|au))?[$¢-¥₠-₿]|(?<![^\W\d])(?:{'|'.join(_CURRENCY_CODES.split())})"
    r"(?![^\W\d])\.?"
)
_NUMBER = re.compile(
    r"(?:dn|ø|⌀|φ)? ?(?P<sign>[-+]?) ?"
    r"(?:(?:(?P<whole>\d+)[ -])?(?P<above>\d{1,2})/(?P<below>2|4|8|16)(?!\d)"
    r"|(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d{3}(?!\d)))*)(?P<exponent>e[-+]?\d+)?)"
    r"(?:(?<=[.,])-)? ?(?P<unit>[^\d\s.,:+-].*)?",
    re.ASCII,
)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = str.maketrans({"−": "-", "’": "'", "⁄": "/", "”": '"', "“": '"', "″": '"', "′": "'"})


class TypedNumber(NamedTuple):
    """The parts of a cell that holds a number."""

    digits: str  # with its sign, decimal mark and thousands marks
    exponent: str = ""
    unit: str = ""  # what follows it, in lower case
    currency: str = ""
    is_exact: bool = False  # its point is a decimal point

    @property
    def is_ambiguous(self) -> bool:
        """Whether its mark could be for decimals or for thousands, as in 1,234."""
        certain = self.is_exact or self.exponent
        return not certain and bool(_AMBIGUOUS.fullmatch(self.digits.lstrip("-")))

    @property
    def decimal_mark(self) -> str:
        """The decimal mark that its digits imply; empty if they imply none."""
        marks = [letter for letter in self.digits if letter in ".,"]
        if not marks or self.is_ambiguous:
            return ""
        return other_mark(marks[-1]) if marks.count(marks[-1]) > 1 else marks[-1]

    def value(self, usual_mark: str) -> float | None:
        """The value, read with `usual_mark` if ambiguous. None if its digit groups are invalid."""
        mark = self.decimal_mark or usual_mark
        whole, _, fraction = self.digits.partition(mark)
        grouped = re.fullmatch(r"-?(\d*|\d{1,3}(\D\d{2,3})*\D\d{3})", whole)
        plain = re.sub(r"[ '.,]", "", whole) + "." + fraction.replace(" ", "")
        if not grouped or not re.fullmatch(r"-?\d*\.\d*", plain):
            return None
        return float(plain + self.exponent)


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def plain_spelling(text: str) -> str:
    """Lower case, with full-width letters, superscripts and curly quotes turned into ASCII."""
    if not text.isascii():
        text = re.sub("(?=[¼-¾⅛-⅞])", " ", text).translate(_SPELLINGS)
        text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    return " ".join(text.lower().split())


def split_number(cell: str) -> TypedNumber | None:
    """Split a cell into digits, unit and currency. None if it holds no number."""
    if len(cell) > _LONGEST:
        return None
    text = plain_spelling(cell).removeprefix("'")
    currency = _CURRENCY.search(text)
    found = _NUMBER.fullmatch(_CURRENCY.sub("", text).strip())
    if not found:
        return None
    digits = found["digits"] or str(
        int(found["whole"] or 0) + int(found["above"]) / int(found["below"])
    )
    return TypedNumber(
        digits=found["sign"].strip("+") + digits,
        exponent=found["exponent"] or "",
        unit=found["unit"] or "",
        currency=currency[0] if currency else "",
        is_exact=isinstance(cell, StoredNumber) or not found["digits"],
    )


def decimal_marks(numbers: Iterable[TypedNumber | None]) -> set[str]:
    """The decimal marks that these numbers were typed with."""
    return {number.decimal_mark for number in numbers if number and not number.is_exact} - {""}
