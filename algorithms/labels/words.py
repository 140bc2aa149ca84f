"""Finding words in class names, whatever their case and accents."""

from __future__ import annotations

import re
import unicodedata


def plain_words(name: str) -> str:
    """In lower case, without accents, digits or signs, and parted by single spaces."""
    letters = unicodedata.normalize("NFD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W\d_]+", plain))


def any_of(words: str) -> re.Pattern[str]:
    """Matches each of these plain words as a whole word. A star stands for any letters."""
    return re.compile("|".join(rf"\b{word}\b".replace("*", r"\w*") for word in words.split()))
