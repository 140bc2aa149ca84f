"""Telling the name of a species from that of a mixture, a group of species or treeless land.

The words are those of Europe's larger languages. A name in none of the lists is a species.
"""

from __future__ import annotations

import re
from collections.abc import Collection

from ..labels.words import any_of, plain_words

# One of these words makes a mixture of any name, as in "mixed pines".
_MIXED = any_of(
    "mix mixed mixture* mixedwood* mixt* melang* misch* *mischwald* *mischbestand* gemischt* "
    "gemengd* misto mista misti miste mezcla* *blandskog* blandskov* blandet blandad* *sekamets* "
    "sekapuu* segamets* mistrot* jaukt* misr* mieszan* smisen* zmiesan* elegyes* amestec* "
    "смешан* мішан* змішан*"
)
_NEGATED = re.compile(r"\b(non|not?|sans|sin|sem|senza|ohne|nicht|keine?|geen|bez|не|нет|без) \w")
# The words below count only if a name has no others: "water oak" and "chênes décidus" are species.
_TREELESS = any_of(
    "nc nr na nd nan null none nil nodata unknown unclassified undefined unstocked treeless "
    "nonforest* open bare clearcut* felled cut clear gap water lake bog swamp marsh heath* grass* "
    "meadow shrub* scrub road rock inconnu* indetermine* lande* coupe rase eau prairie* unbekannt* "
    "unbestockt* blosse* kahl* nichtholzboden nichtwald wasser wiese moor desarbolado* matorral* "
    "pastizal* desconocid* agua raso hygge kalmark myr okand aukea tuntematon suo lage izcirtums "
    "kirtaviete zrab halizna brak holina вырубк* гарь прогалин* пустырь болото сенокос вода "
    "дорога просека нелесн* зруб галявина"
)
_GROUP = any_of(
    "other* misc* various conifer* softwood* needlelea* evergreen broad leaved broadlea* "
    "deciduous hardwood* autre* divers* feuillu* resineu* sonstig* andere* ubrig* laub laubholz* "
    "laubwald* laubbaum* nadel nadelholz* nadelwald* nadelbaum* loof* naald* otras otros outras "
    "outros altre altri frondosa* folhosa* resinosa* latifogli* ovrig* lov lovskog* lovtrad lauv* "
    "barr barrskog* barrtrad muu muut lehtipuu* havupuu* lehtpuu* okaspuu* inne lisciast* iglast* "
    "ostatni listnat* jehlicnat* проч* друг* хвоин* *лиственны* *лиственная листян*"
)
_FILLER = any_of(
    "forest* wood* stand* tree* species land area and or foret* et ou de wald und bosque* y "
    "bosco di e skog las лес леса породы и"
)
_LIST = re.compile(r"\w\.? ?[,;/+&] ?\w")


def without_one_species(names: Collection[str]) -> set[str]:
    """The names of mixtures and of treeless land, and those of groups if others name species.

    An inventory that knows only conifers and broadleaves has these as its species.
    """
    words = {name: plain_words(name) for name in names}
    found = {
        name
        for name, own in words.items()
        if _MIXED.search(own) or _NEGATED.search(own) or own == "n a" or _is_only(_TREELESS, own)
    }
    groups = {name for name, own in words.items() if _is_only(_GROUP, own)}
    return found | groups if set(names) - found - groups else found


def lists_several(name: str) -> bool:
    return bool(_LIST.search(name))


def _is_only(pattern: re.Pattern[str], words: str) -> bool:
    return bool(pattern.search(words)) and not _FILLER.sub("", pattern.sub("", words)).strip()
