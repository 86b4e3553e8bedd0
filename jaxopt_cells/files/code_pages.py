"""Text that is not Unicode: which Windows code page makes words of it."""

import re
from itertools import islice

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.reading import doubt

_ALPHABETS = {
    "cp1252": ["äöüßé", "àâæçéèêëîïôœùûü", "áéíóúñü", "áâãàçéêíóôõú", "àèéìòù", "åäöæøé"],
    "cp1250": ["ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1256": ["".join(map(chr, range(0x621, 0x64B))) + "پچژکگ\u200c"],
    "cp1251": ["".join(map(chr, range(0x430, 0x450))) + "ёєіїґ"],
}
_LATIN = ("cp1252", "cp1250")
_SIGNS = "\xa0°€£§×µ²½¼¾±«»\u2013\u2014\u2018\u2019“”„…·•©®™،؛؟№Ø\u200e\u200f"  # noqa: RUF001
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_UNDECODED = re.compile("[\udc80-\udcff]")
_SAMPLE = 2000


def fully_decoded(text: str) -> str:
    """Text from `read_text`, read again in the most plausible code page if it was not UTF-8."""
    if text.isascii() or not (found := _UNDECODED.search(text)):
        return text
    line, data = text.count("\n", 0, found.start()) + 1, text.encode("utf-8", "surrogateescape")
    start = max(len(text[: found.start()].encode()) - 100_000, 0)
    sample = data[start : start + 1_000_000]
    words = list(dict.fromkeys(word[0] for word in islice(_WORD.finditer(sample), _SAMPLE)))
    unicode = sum("\ufffd" not in word.decode(errors="replace") for word in words)
    if 2 * unicode >= len(words):
        raise InputError(f"line {line}: the UTF-8 is broken; if the file is not damaged, give --encoding")
    oddities = {page: _oddities(words, page) for page in _ALPHABETS}
    fewest = min(oddities.values())
    pages = [page for page, count in oddities.items() if count == fewest]
    readings = ", or ".join(f"{shown(words[0].decode(page, 'replace'))} in {page}" for page in pages)
    try:
        if 2 * fewest <= len(words) and (len(pages) == 1 or pages[0] in _LATIN):
            decoded = data.decode(pages[0])
            example = shown(words[0].decode(pages[0]))
            doubt(f"not UTF-8, so read as {pages[0]}; if {example} is wrong, give --encoding")
            return decoded
    except UnicodeDecodeError:
        pass
    raise InputError(f"line {line}: the text is not UTF-8, and may be {readings}; say which with --encoding")


def _oddities(words: list[bytes], page: str) -> int:
    """The fewest words that a single language of this page cannot spell."""
    pieces = [re.split(f"[{_SIGNS}]", word.decode(page, "replace")) for word in words]
    return min(
        sum(not all(_spells(piece, alphabet, page in _LATIN) for piece in word) for word in pieces)
        for alphabet in _ALPHABETS[page]
    )


def _spells(word: str, alphabet: str, latin: bool) -> bool:
    foreign = [letter for letter in word if not letter.isascii()]
    if not foreign:
        return True
    if not set("".join(foreign).lower()) <= set(alphabet):
        return False
    if latin:
        return len(foreign) < max(len(word), 3)
    return len(foreign) == len(word) and word in (word.lower(), word.upper(), word.title())
