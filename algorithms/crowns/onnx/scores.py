"""What a model's output means: how it becomes probabilities, and which classes are no trees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ...errors import InputError, listed
from ...feedback import Feedback
from ...files.limits import MAX_CLASSES
from ...labels.legend import Legend
from ...translation import tr
from ..classes import BACKGROUND, in_crown_colours
from ..ground import is_dying_or_dead, is_ground, is_surely_tree
from .description import Description

NO_BACKGROUND = "none"
_HIGHER_NUMBERS = "higher class numbers"
_VOID = 255


class Kind(Enum):
    SHARES = auto()  # The classes' scores add up to 1.
    SEPARATE = auto()  # Each class has a score of its own, as from a sigmoid.
    NUMBERS = auto()  # One channel holds the class's number.


@dataclass(frozen=True)
class Scoring:
    """`ground` has the positions in `legend` that are no trees. With `adds_background`, the first
    of them is not among the model's channels."""

    legend: Legend
    ground: tuple[int, ...]
    kind: Kind = Kind.SHARES
    logits: bool = False
    adds_background: bool = False

    @property
    def is_tree(self) -> np.ndarray:
        return ~np.isin(np.arange(len(self.legend)), self.ground)

    @property
    def is_damaged(self) -> np.ndarray:
        return np.array([is_dying_or_dead(name) for name in self.legend.names]) & self.is_tree

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        if self.kind is Kind.NUMBERS:
            return self._of_numbers(scores[0])
        if self.kind is Kind.SHARES:
            if self.logits:
                scores = np.exp(scores - scores.max(axis=0))
                scores /= scores.sum(axis=0)
            return scores
        scores = (1 + np.tanh(scores / 2)) / 2 if self.logits else scores.copy()
        if self.adds_background:
            scores = np.concatenate([np.zeros_like(scores[:1]), scores])
        # What no class claims is ground.
        unclaimed = 1 - scores.max(axis=0)
        np.maximum(scores[self.ground[0]], unclaimed, out=scores[self.ground[0]])
        return scores

    def _of_numbers(self, numbers: np.ndarray) -> np.ndarray:
        count = len(self.legend)
        void = (numbers < 0) | ((numbers == _VOID) & (count <= _VOID))
        numbers = np.where(void, self.ground[0] if self.ground else 0, numbers)
        if self.legend.names[-1] == _HIGHER_NUMBERS:
            numbers = np.minimum(numbers, count - 1)
        if numbers.max() >= count:
            raise InputError(
                tr(
                    "The model gives the class number {number:g}, but its metadata names only "
                    "{count} classes, counted from 0. Export it again with all its class names.",
                    number=numbers.max(),
                    count=count,
                )
            )
        return np.asarray(numbers == np.arange(count)[:, None, None], np.float32)


def own_scoring(legend: Legend, background: Sequence[str]) -> Scoring:
    """The first class of our own models is always the background."""
    return Scoring(legend, tuple(sorted({0, *_ground(legend.names, background)})))


def infer_scoring(
    trial: np.ndarray,
    description: Description,
    background: Sequence[str],
    model_name: str,
    feedback: Feedback,
) -> Scoring:
    """From the metadata, and from the output for a trial image as (channels, rows, columns)."""
    kind, logits = _kind(trial, description.class_names)
    names = _names(trial, kind, description, model_name, feedback)
    says_none = [word.casefold() for word in background] == [NO_BACKGROUND]
    if background and names[0] == BACKGROUND and not description.class_names:
        names = ("class 0", *names[1:])
    ground = _ground(names, () if says_none else background)
    if not ground and logits and (says_none or is_surely_tree(names[0])):
        kind = Kind.SEPARATE
    adds_background = kind is Kind.SEPARATE and not ground
    if adds_background:
        names, ground = (BACKGROUND, *names), [0]
        feedback.info(
            tr(
                "{model_name} has no class for the ground, so pixels where all its classes score "
                "low are background.",
                model_name=model_name,
            )
        )
    elif not ground and (says_none or is_surely_tree(names[0])):
        feedback.warn(
            tr(
                "{model_name} gives every pixel one of its classes ({names}), and none of them is "
                "known as ground, so open ground may be counted as trees. Name the ground's class "
                "in BACKGROUND, or give HEIGHTS.",
                model_name=model_name,
                names=listed(names),
            )
        )
    elif not ground:
        ground = [0]
        feedback.warn(
            tr(
                "No class of {model_name} has a usual name for the ground, so the first, "
                '"{name}", is taken to be the ground. If that is wrong, name the right class in '
                "BACKGROUND.",
                model_name=model_name,
                name=names[0],
            )
        )
    legend = in_crown_colours(Legend.from_values(dict(enumerate(names, 1))))
    return Scoring(legend, tuple(ground), kind, logits, adds_background)


def _kind(trial: np.ndarray, names: Sequence[str]) -> tuple[Kind, bool]:
    """With whether the scores are logits."""
    if len(trial) == 1 and (trial == trial.round()).all():
        # A mask of 0 and 1 that names only its trees reads as well as a score.
        is_mask = trial.max() <= 1 and trial.min() >= 0 and len(names) < 2
        if not is_mask and -1 <= trial.min() <= trial.max() < MAX_CLASSES:
            return Kind.NUMBERS, False
    logits = not -1e-3 <= trial.min() <= trial.max() <= 1 + 1e-3
    shares = len(trial) > 1 and (logits or np.abs(trial.sum(axis=0) - 1).max() < 0.02)
    return Kind.SHARES if shares else Kind.SEPARATE, logits


def _names(
    trial: np.ndarray, kind: Kind, description: Description, model_name: str, feedback: Feedback
) -> tuple[str, ...]:
    """One for each channel, or for each class number."""
    names, count = description.class_names, len(trial)
    if kind is Kind.NUMBERS:
        names = (BACKGROUND, *names) if description.first_class_id == 1 else names
        count = max(len(names), int(trial[trial != _VOID].max(initial=1)) + 1)
    elif count == 1 and len(names) == 2:
        names = names[1:]
    if len(names) == count - 1 > 0 and not any(map(is_ground, names)):
        names = (BACKGROUND, *names)
    if len({name.casefold() for name in names}) == len(names) == count:
        if count == 1 and is_ground(names[0]):
            raise InputError(
                tr(
                    '{model_name} has only the class "{name}", so it finds no trees. Choose a '
                    "model that segments tree crowns.",
                    model_name=model_name,
                    name=names[0],
                )
            )
        return names
    feedback.warn(
        tr(
            "{model_name} does not name its {count} classes, so they are numbered from 0. Class 0 "
            "is taken to be the background, unless BACKGROUND gives another number.",
            model_name=model_name,
            count=max(2, count),
        )
    )
    numbered = tuple(f"class {number}" for number in range(1, max(2, count)))
    if count == 1:
        return numbered
    return (BACKGROUND, *numbered, *([_HIGHER_NUMBERS] if kind is Kind.NUMBERS else []))


def _ground(names: Sequence[str], given: Sequence[str]) -> list[int]:
    """The classes with a usual name for the ground, and those given by name or by number."""
    ground = {position for position, name in enumerate(names) if is_ground(name)}
    known = {str(position): position for position in range(len(names))}
    known.update({name.casefold(): position for position, name in enumerate(names)})
    for word in given:
        if word.casefold() not in known:
            raise InputError(
                tr(
                    'BACKGROUND names "{word}", which is no class of the model. Its classes are '
                    "{names}.",
                    word=word,
                    names=listed(names, 20),
                )
            )
        ground.add(known[word.casefold()])
    if len(ground) == len(names):
        raise InputError(
            tr(
                "All classes of the model ({names}) are ground, so it finds no trees. Check "
                "BACKGROUND, or choose a model that segments tree crowns.",
                names=listed(names),
            )
        )
    return sorted(ground)
