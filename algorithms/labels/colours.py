"""Colours for classes: the user's own, else by what the name means, else from a palette."""

from __future__ import annotations

import colorsys
import itertools
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from ..files.limits import MAX_CLASSES
from .words import any_of, plain_words

UNCLASSIFIED_COLOUR = "#f0f0f0"

# Paul Tol's muted scheme, then Okabe and Ito's: both made for colour-blind readers.
_PALETTE = (
    "#117733", "#ddcc77", "#332288", "#88ccee", "#cc6677", "#44aa99", "#882255", "#999933",
    "#aa4499", "#e69f00", "#0072b2", "#d55e00", "#f0e442", "#555555", "#cc79a7", "#bbbbbb",
)  # fmt: skip
_LIKE_WATER = ("#332288", "#88ccee", "#0072b2")

# Words in English, Latin, Russian, German and French, in lower case and without accents. A star
# stands for any letters. The first row that fits wins, so "dead spruce" is dead, "Douglas fir" is
# no fir, and "water oak" is no water.
_MEANINGS = (
    (UNCLASSIFIED_COLOUR, "unclassified"),
    ("#7b5a7d", "dead snag* сухост* мертв* погиб* tot tote* totholz abgestorb* mort morts morte*"),
    ("#e8731a", "dying dieback damaged stressed усых* поврежд* absterbend* geschadigt* deperiss*"),
    ("#4a2c2a", "burnt burned гарь гари *brandflache* brule*"),
    ("#e6b8a2", "clearcut* felling* вырубк* kahl* coupe*"),
    ("#2f8f7f", "douglas* pseudotsuga псевдотсуг*"),
    ("#c9822b", "pine pines pinus сосн* *kiefer* *fohre* pin pins"),
    ("#14532d", "spruce* picea ель ели елов* ельник* *fichte* epicea*"),
    ("#3d7a5c", "fir firs abies пихт* *tanne tannen sapin*"),
    ("#d9b310", "larch* larix лиственниц* лиственнич* *larche* meleze*"),
    ("#8c3b1f", "cedar* cedrus кедр* *zeder* cedre*"),
    ("#7a5c2e", "oak oaks quercus дуб* eiche* *eiche chene*"),
    ("#6aa329", "beech* fagus бук бука буков* букняк* buche* rotbuche* hetre*"),
    ("#cfe57a", "birch* betula берез* *birke* bouleau*"),
    ("#8fd19e", "aspen* tremula осин* espe* aspe* zitterpappel* tremble*"),
    ("#b5b86a", "poplar* populus топол* *pappel* peuplier*"),
    ("#9b5fa5", "alder* alnus ольх* ольш* *erle erlen aulne*"),
    ("#c8553d", "maple* sycamore acer клен* *ahorn* erable*"),
    ("#a39382", "ash fraxinus ясен* esche* frene*"),
    ("#f2dd6e", "lime linden basswood tilia лип* *linde tilleul*"),
    ("#a8577e", "elm elms ulmus вяз* ильм* *ulme* orme*"),
    ("#a9c5a0", "willow* salix ива ивы ивняк* saule*"),
    ("#5d7a1f", "hornbeam* carpinus граб* hainbuche* charme*"),
    ("#a65628", "chestnut* castanea каштан* *kastanie* chataign*"),
    ("#5fb3a1", "eucalypt* эвкалипт* eukalyptus"),
    ("#4c9141", "mixed смешан* misch* mixte* melange*"),
    ("#1b5e3a", "conifer* needle* softwood* evergreen хвоин* nadel* resineu*"),
    ("#7cbf4a", "broadlea* broad deciduous hardwood* листвен* laub* feuillu*"),
    ("#9c9a4a", "shrub* schrub* scrub* bush* heath* кустарн* strauch* gebusch* heide lande*"),
    ("#2e7d32", "forest* tree trees woods woodland* лес леса дерев* *wald baum* foret* arbre*"),
    ("#7fb8b0", "wetland* marsh* swamp* bog peat* болот* moor* sumpf* marais tourbiere*"),
    ("#2b7bd0", "water lake* river* sea pond* aqua вода воды водо* водн* озер* река реки"),
    ("#2b7bd0", "*wasser see fluss eau eaux lac riviere* etang*"),
    ("#c4df9b", "grass* meadow* pasture* луг* трав* пастбищ* wiese* grunland prairie* ouvert*"),
    ("#ecd078", "crop* field* agric* arable cultiv* поле поля пашн* acker* feld* culture*"),
    ("#6b6b6b", "road* asphalt* street* дорог* асфальт* *strasse* route*"),
    ("#6b6b6b", "pavement* paved impervious sealed тротуар* versiegel*"),
    ("#c4281b", "built* building* urban* settlement* artificial* roof* застроик* здани* город*"),
    ("#c4281b", "siedlung* gebaude* bebau* bati* urbain*"),
    ("#c2a17a", "soil* bare* sand ground почв* грунт* песок песк* *boden sol sols sable*"),
    ("#9e9e9e", "rock* stone* скал* камн* fels* roche*"),
    ("#e3f2fd", "snow ice снег* лед schnee eis neige* glace*"),
    ("#2b2b2b", "shadow* тень тени schatten ombre*"),
    ("#3fa34d", "living healthy vegetation жив* здоров* растительн* lebend* gesund* vivant* sain*"),
)
# The species codes of Russian inventories.
_CODES = {
    "с": "pine", "е": "spruce", "п": "fir", "л": "larch", "лц": "larch", "к": "cedar",
    "д": "oak", "дн": "oak", "бк": "beech", "б": "birch", "ос": "aspen", "т": "poplar",
    "ол": "alder", "олч": "alder", "олс": "alder", "кл": "maple", "я": "ash", "лп": "lime",
    "в": "elm", "ив": "willow", "г": "hornbeam",
}  # fmt: skip
_PATTERNS = tuple((colour, any_of(words)) for colour, words in _MEANINGS)
# Between colours as points of the RGB cube, whose side is 255.
_LEAST_DISTANCE = 28
# Beyond so many classes no reader tells shades apart, so they need only differ.
_MOST_KEPT_APART = 40
_LIGHTNESS_STEPS = (0.14, -0.12, 0.26, -0.2, 0.36)


def class_colours(names: Sequence[str], given: Mapping[str, str] | None = None) -> list[str]:
    """A different colour, as `#rrggbb`, for each name. `given` has the user's own, by name."""
    own = {
        name.casefold(): colour.lower()
        for name, colour in (given or {}).items()
        if re.fullmatch("#[0-9a-fA-F]{6}", colour)
    }
    chosen: dict[int, str] = {}
    for at, name in enumerate(names):
        if (colour := own.get(name.casefold())) and colour not in chosen.values():
            chosen[at] = colour
    for at, name in enumerate(names):
        if at not in chosen and (colour := own.get(name.casefold()) or colour_of_meaning(name)):
            chosen[at] = _first_free(itertools.chain(_shades(colour), _spare()), chosen.values())
    # A named class that is not known as water must not look like it.
    are_numbers = all(name.lstrip("-").isdecimal() for name in names)
    spare = (colour for colour in _spare() if are_numbers or colour not in _LIKE_WATER)
    for at in range(len(names)):
        if at not in chosen:
            chosen[at] = _first_free(spare, chosen.values())
    return [chosen[at] for at in range(len(names))]


def colour_of_meaning(name: str) -> str | None:
    words = plain_words(_CODES.get(name.casefold(), name))
    # "Non-forest" is anything but forest.
    if re.search(r"\b(non|not|no|не|нелес\w*|nicht\w*|kein\w*)\b", words):
        return None
    return next((colour for colour, pattern in _PATTERNS if pattern.search(words)), None)


def palette_colour(position: int) -> str:
    if position < len(_PALETTE):
        return _PALETTE[position]
    # Golden-ratio steps keep neighbouring hues apart, however many there are.
    return _as_text(position * 0.618034 % 1, (0.35, 0.55, 0.72)[position % 3], 0.6)


def _spare() -> Iterator[str]:
    return map(palette_colour, itertools.count())


def _shades(colour: str) -> Iterator[str]:
    yield colour
    hue, lightness, saturation = colorsys.rgb_to_hls(*(part / 255 for part in _parts(colour)))
    for step in _LIGHTNESS_STEPS:
        if 0.1 < lightness + step < 0.92:
            yield _as_text(hue, lightness + step, saturation)


def _first_free(candidates: Iterator[str], taken: Collection[str]) -> str:
    if len(taken) > MAX_CLASSES:
        # So many names are ids, which the job refuses later.
        return next(candidates)
    if len(taken) > _MOST_KEPT_APART:
        return next(colour for colour in candidates if colour not in taken)
    points = [_parts(colour) for colour in taken]
    return next(
        colour
        for colour in candidates
        if all(math.dist(_parts(colour), point) >= _LEAST_DISTANCE for point in points)
    )


def _parts(colour: str) -> bytes:
    return bytes.fromhex(colour[1:])


def _as_text(hue: float, lightness: float, saturation: float) -> str:
    parts = colorsys.hls_to_rgb(hue, lightness, saturation)
    return "#" + bytes(round(255 * part) for part in parts).hex()
