"""Detect a legacy code page from a few ids.

General detectors need paragraphs of prose, and a network may hold one accented word. So each code
page is scored by how much the words that it decodes look like one of its languages.
"""

import re
from collections.abc import Callable
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

_MOST_WORDS = 300
_WORD = re.compile(rb"[\x40-\xff]{0,20}[\x80-\xff][\x40-\xff]{0,60}")
_SYMBOLS = "°²³µ€£–—‘’“”„«»·×±ºª§©®™½¼¾…¿¡№øØ\xa0"
_IDIOM = re.compile(r"[a-z]*[mt][²³][a-z]?|[nN]?[ºª°][A-Z]?|[€£]")  # m³, Nº, °C
_SYMBOL_FIT = 0.7
_MISFIT = 0.2

_WESTERN = ("áéíñóúü", "àâçéèêëîïôùûœ", "äöüß", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé", "àçéèíòó")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_BALTIC = ("ąčęėįšųūž", "āčēģīķļņšūž")
# These are in order of frequency.
_CYRILLIC = "оеаинтсрвлкмдпуяыіьгзбчйхжшюцщэфїєъёјљњћђџґў"
_GREEK = "αοετινσρκπμλςηυάίόέδγωήύχθώφβξζψϊϋΐ"
_HEBREW = "יוהלמארתבשנםעדקחפכסגצןטזךףץ"
_ARABIC = "اليمونرتبةعدسفهكقأحجشطصىخإضزثذغئءآظؤپچگک"
_THAI = "านรอกเง่ม้ยลวดัทสติะปบีคหแพขจไชุใื็โ์ูำึถผศซษณธภญฟฐฝฉ"
# Common in place names and waterworks. They tell apart code pages that share byte ranges.
_COMMON_HAN = "水管网網节節点點泵站池塔阀閥街路区區城市村东東西南北中山河新大小供配给給道厂廠源号號"
_COMMON_HANGUL = (
    "가간강개거경계고공관광교구국그기길나남내노는다단대도동드라량력로리를마망면명모무문물미밸번"
    "보본부북분브비사산상서선설성소송수스시신아안압양어에역연영오요용우울원위유을의이인일입자장"
    "저전절점접정제조종주중지직진천청치크탱터통트파펌평포프하한해현호화"
)


def _alphabet_fit(letters: str, word: str, *, is_latin: bool) -> float:
    if _IDIOM.fullmatch(word):
        return 1.0
    fits = []
    for at, letter in enumerate(word):
        if letter.isascii():
            continue
        rank = letters.find(letter.lower()[0])
        if rank >= 0:
            fits.append(1.0 if is_latin else 1.05 - 0.6 * rank / len(letters))
        else:
            inside = word[at - 1 : at].isalpha() and word[at + 1 : at + 2].isalpha()
            fits.append(_SYMBOL_FIT * (letter in _SYMBOLS and (not inside or letter in "’·\xa0")))
    foreign = sum(not letter.isascii() and letter.isalpha() for letter in word)
    plain = sum(letter.isascii() and letter.isalpha() for letter in word)
    # Latin accents come among plain letters; other scripts do not mix with them.
    is_odd = foreign > 2 * plain + 1 if is_latin else bool(foreign and plain)
    is_odd |= any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
    is_odd |= len(word) > 2 and word[-1].islower() and word[:2].isupper() and not word[1].isascii()
    is_odd |= bool(re.search("õ[^e]|ã[^eos]", word))  # not Portuguese, so Hungarian or Romanian
    return sum(fits) / max(len(fits), 1) * (_MISFIT if is_odd else 1.0)


def _ideograph_fit(codec: str, usual: tuple[int, int], word: str) -> float:
    """Score a word from 0 to 1 as Chinese, Japanese or Korean.

    `usual` is the range of codes of the code page's everyday characters. Where it starts at B0A1,
    the second byte is at least A1 too.
    """

    def fit(letter: str) -> float:
        code = int.from_bytes(letter.encode(codec, "replace"))
        is_usual = usual[0] <= code <= usual[1] and (code & 0xFF > 0xA0 or usual[0] < 0xB000)
        if is_usual and (letter in _COMMON_HAN or letter in _COMMON_HANGUL):
            return 1.0
        if codec == "cp932" and "ぁ" <= letter <= "ー":  # kana
            return 1.0
        is_punctuation = "\u3000" <= letter <= "】" or "！" <= letter <= "～"
        return 0.75 if is_usual or is_punctuation else _MISFIT

    fits = [fit(letter) for letter in word if not letter.isascii()]
    among_latin = len(fits) < 2 and re.search("[a-z]", word)
    return sum(fits) / max(len(fits), 1) * (0.6 if among_latin else 1.0)


class _CodePage(NamedTuple):
    """A candidate encoding, with a scoring function for each of its languages."""

    codec: str
    label: str
    languages: tuple[Callable[[str], float], ...]
    prior: float = 1.0


def _latin(*alphabets: str) -> tuple[Callable[[str], float], ...]:
    return tuple(partial(_alphabet_fit, letters, is_latin=True) for letters in alphabets)


def _script(letters: str) -> tuple[Callable[[str], float], ...]:
    return (partial(_alphabet_fit, letters, is_latin=False),)


def _ideographic(codec: str, label: str, usual: tuple[int, int]) -> _CodePage:
    return _CodePage(codec, label, (partial(_ideograph_fit, codec, usual),))


# Of equal scores, the first wins.
_CODE_PAGES = (
    _CodePage("cp1252", "Western European (Windows-1252)", _latin(*_WESTERN)),
    _CodePage("cp1250", "Central European (Windows-1250)", _latin(*_CENTRAL), 0.98),
    _CodePage("cp1254", "Turkish (Windows-1254)", _latin("çğıiöşü"), 0.97),
    _CodePage("cp1257", "Baltic (Windows-1257)", _latin(*_BALTIC), 0.9),
    _CodePage("cp1251", "Cyrillic (Windows-1251)", _script(_CYRILLIC)),
    _CodePage("cp1253", "Greek (Windows-1253)", _script(_GREEK), 0.97),
    _CodePage("cp1255", "Hebrew (Windows-1255)", _script(_HEBREW), 0.95),
    _CodePage("cp1256", "Arabic (Windows-1256)", _script(_ARABIC), 0.95),
    _CodePage("cp874", "Thai (Windows-874)", _script(_THAI), 0.9),
    _ideographic("gb18030", "Simplified Chinese (GBK)", (0xB0A1, 0xD7F9)),
    _ideographic("cp932", "Japanese (Shift-JIS)", (0x889F, 0x9872)),
    _ideographic("cp950", "Traditional Chinese (Big5)", (0xA440, 0xC67E)),
    _ideographic("cp949", "Korean (EUC-KR)", (0xB0A1, 0xC8FE)),
    _CodePage("cp850", "Western European (DOS)", _latin(*_WESTERN), 0.69),
    _CodePage("mac-roman", "Western European (Mac)", _latin(*_WESTERN), 0.68),
    _CodePage("cp866", "Cyrillic (DOS)", _script(_CYRILLIC), 0.8),
)

#: What a user may choose from: Python's name for each encoding, and a label.
ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    **{page.codec: page.label for page in _CODE_PAGES},
    "latin-1": "Western European (ISO 8859-1)",
}


def guess_code_page(data: bytes) -> str:
    """The likeliest code page among those that decode and re-encode the bytes without loss."""
    lines = (line for line in data.splitlines() if not line.isascii())
    found = (word for line in islice(lines, 10 * _MOST_WORDS) for word in _WORD.findall(line[:999]))
    words = list(dict.fromkeys(found))[:_MOST_WORDS]

    def score(page: _CodePage) -> float:
        read = [word.decode(page.codec, "replace") for word in words]
        parts = [part for word in read for part in re.split("[_@]", word) if not part.isascii()]
        best = max(sum(map(fit, parts)) for fit in page.languages)
        return page.prior * best / max(len(parts), 1)

    for page in sorted(_CODE_PAGES, key=score, reverse=True):
        if data.decode(page.codec, "replace").encode(page.codec, "replace") == data:
            return page.codec
    return "latin-1"
