"""Decoding text whose code page the file leaves unsaid."""

import math
import re

from relayfw.base.errors import InputError, Place
from relayfw.base.textfile import marked_encoding

# Each scorer gives a rough log-likelihood of the same bytes, so the scores can be compared.
_RUSSIAN_BY_FREQUENCY = "оеаинтсрвлкмдпуязыбьгчйхжшюцщэфъёіїє"
_RUSSIAN = {letter: -math.log(9 + 0.3 * rank**2) for rank, letter in enumerate(_RUSSIAN_BY_FREQUENCY)}
_WESTERN = "áàâãäåæçéèêëíîïñóôõöøúùûüßœ"
_SIGNS = "°µºª№–—«»“”’±²\xa0"
_SUBSTATION_CHINESE = "电压流相线母主变开关保护动作跳闸零序高中低侧路号站量合分位时间录波器故障差启告警重段一二三"
_UNLIKELY = -11.0
_CLEAR_MARGIN = 2.0
_MOST_WORDS_SCORED = 24
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,2}[\x80-\xff][@-\xff]{0,31}")


def decode(data: bytes, encoding: str | None, place: Place, warnings: list[str]) -> tuple[str, str]:
    """The text with plain newlines and no padding, and the name of its encoding."""
    name = marked_encoding(data) or encoding
    if encoding is not None:
        _check_name(encoding)
    try:
        text = data.decode(name or "utf-8")
    except UnicodeError as error:
        if name is not None:
            byte = getattr(error, "start", 0) + 1
            raise InputError(f"the text is not valid {name} at byte {byte:,}; is it cut short?", place) from error
        name = _guess(data, warnings)
        text = data.decode(name, errors="replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0"), name or "utf-8"


def _check_name(encoding: str) -> None:
    try:
        "0".encode(encoding)
    except (LookupError, ValueError):
        cause = f'unknown encoding "{encoding}"; the usual ones are utf-8, gbk, cp932, cp1251, cp866 and latin-1'
        raise InputError(cause, Place("--encoding")) from None


def _guess(data: bytes, warnings: list[str]) -> str:
    # A recorder that cuts a long name may cut it in the middle of a character.
    lenient = data[:100_000].decode(errors="replace")
    if len(re.findall(r"[^\0-\x7f]", lenient)) > 6 * lenient.count("\ufffd") > 0:
        return "utf-8"
    words: dict[bytes, None] = {}
    for count, word in enumerate(_FOREIGN_WORD.finditer(data)):
        words[word[0]] = None
        if len(words) == _MOST_WORDS_SCORED or count > 1000:
            break
    sample = b" ".join(words)
    scores = {
        "cp1252": _western(sample.decode("cp1252", errors="replace")),
        "cp1251": _russian(sample.decode("cp1251", errors="replace")),
        "cp866": _russian(sample.decode("cp866")),
        "gbk": _chinese(sample.decode("gbk", errors="replace")),
        "cp932": _japanese(sample.decode("cp932", errors="replace")),
    }
    best, second, *_ = sorted(scores, key=lambda name: -scores[name])
    if scores[best] - scores[second] < _CLEAR_MARGIN:
        warnings.append(f"the names were read as {best} but may be {second}; if they look wrong, give --encoding")
    return best


def _western(text: str) -> float:
    # Two accented letters seldom meet, except in Portuguese.
    score = 4.0 * len(re.findall("ç[ãõ]|Ç[ÃÕ]", text))
    for before, letter in zip(" " + text, text, strict=False):
        if letter > "\x7f":
            score += -3.0 if letter.lower() in _WESTERN or letter in _SIGNS else _UNLIKELY
            score -= 3.0 * (before > "\x7f") + 3.0 * (before.islower() and letter.isupper())
    return score


def _russian(text: str) -> float:
    score = 0.0
    for word in text.split(" "):
        # Phases are written with a Latin I or U and a Cyrillic letter.
        if len(word) == 2 and word[0] in "IU" and word[1] in "авсоАВСО":
            continue
        for before, letter in zip(" " + word, word, strict=False):
            if letter > "\x7f":
                score += _RUSSIAN.get(letter.lower(), -4.0 if letter in _SIGNS else _UNLIKELY)
                score -= 4.0 * (before.islower() and letter.isupper())
            score -= 4.0 * (before.isalpha() and letter.isalpha() and before.isascii() != letter.isascii())
    return score


def _chinese(text: str) -> float:
    score = -3.0 * len(re.findall(r"[A-Za-z]{2}[^\0-\x7f][A-Za-z]", text))
    for letter in text:
        if letter in _SUBSTATION_CHINESE:
            score -= 4.5
        elif letter > "\x7f":
            # GB 2312 puts its signs in rows A1 to A3, and its common characters in rows B0 to D7.
            row = letter.encode("gb2312", errors="replace")[0]
            score += -8.5 if 0xB0 <= row <= 0xD7 or 0xA1 <= row <= 0xA3 else -12.0 if row > 0xA0 else -18.0
    return score


def _japanese(text: str) -> float:
    score = -3.0 * len(re.findall(r"[A-Za-z]{2}[^\0-\x7f][A-Za-z]", text))
    for letter in text:
        if letter > "\x7f":
            # Shift JIS puts its signs and kana in rows 81 to 83, and its common kanji in rows 88 to 98.
            row = letter.encode("shift_jis", errors="replace")[0]
            score += -5.0 if "ぁ" <= letter <= "ー" else -9.0 if row in (0x81, *range(0x88, 0x99)) else -18.0
    return score
