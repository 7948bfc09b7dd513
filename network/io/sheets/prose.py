"""Finding a unit in free text: a title, a footnote, a comment or the name of a sheet."""

import re
from collections.abc import Collection, Iterator
from enum import IntEnum
from itertools import groupby, pairwise

from ...schema.units import COUNTS, Unit, is_unit_word, read_unit, unit_of_words, words_of

_SENTENCE_END = re.compile(r"(?<=\w\w|\w\))\.\s+|[;；。\n]")
_YEAR = re.compile(r"(?:19|2[01])[0-9]{2}")
_POWER_OF_TEN = re.compile(r"10[0,.' ]*")
_OPENING = ("(", ",", ":", "*", "in")
_CONTRACTION = re.compile(r"(?<=\w)['’][a-z]\b")
_DOUBTFUL = re.compile(r"(?<![\w(\[/$€£¥×=,.])(?<![Ii]n )(?<![x×=] )(?:[dghkmDGHKMT]\b|1[,.' ]?000)")
"""What may be part of a unit, but may as well be the D of Plan D, or a quantity of 1,000 t."""
_UNIT_LABEL = re.compile(r"\W*(?:units?|einheit|单位) ?[:：=]", re.IGNORECASE)
_LETTERS = re.compile(r"[^\W\d_]+")
_LONGEST = 2000
_SUBJECTS = frozenset(
    words_of(
        "figures figure values value numbers amounts data quantities quantity volume volumes road driving distance "
        "distances supply returns retired used spent eol forecast estimate"
    )
)
"""Words for the numbers of a table."""
_NEUTRAL = _SUBJECTS | frozenset(
    words_of(
        "all the a and are is given stated shown expressed measured note notes nb table matrix by for to from between "
        "origin destination rows columns plz zip end life ev est actual plan chemistry zones total y cy f p "
        "单位 einheit"
    )
)
"""Words that do not narrow what a unit beside them applies to."""
_WEIGHTS = frozenset(words_of("t tons lb kwh"))
_UNMISTAKABLE = _WEIGHTS | frozenset(
    words_of("miles metres hours cumulative thousand million billion lakh crore 万 亿")
)
"""Words that speak of a unit wherever in a sentence they stand."""


class Clarity(IntEnum):
    """How clearly a sentence gives the unit of a table's numbers."""

    INCIDENTAL = 0
    """It has the word, but does not speak of the table's numbers: "Thousand Oaks plan"."""
    MENTIONED = 1
    """It has the word, and speaks of the numbers: "Road miles between our depots"."""
    STATED = 2
    """It states a unit, but says more, so that the unit may hold for only some numbers: "Berlin in tonnes"."""
    PLAIN = 3
    """It says nothing but the unit and what it is of: "Retired packs (thousands)"."""


def units_in(text: str, known: Collection[str]) -> Iterator[tuple[Unit, Clarity, frozenset[str]]]:
    """Each unit in the text, with the words of its sentence. `known` holds the words of the table's own columns."""
    for sentence in _SENTENCE_END.split(_CONTRACTION.sub("", text[:_LONGEST])):
        words = tuple(word for word in words_of(sentence) if not _YEAR.fullmatch(word))
        runs = list(_runs(words))
        in_runs = tuple(word for run, _ in runs for word in (*run, ","))
        whole = unit_of_words(in_runs)
        if _are_neutral(set(words) - set(in_runs), known) and not (whole.other_words or _is_doubtful(sentence)):
            found = [(whole, Clarity.PLAIN)]
        else:
            names_a_weight = not _WEIGHTS.isdisjoint(words) and not _is_doubtful(sentence)
            unmarked = Clarity.MENTIONED if names_a_weight or _speaks_of_numbers(words, known) else Clarity.INCIDENTAL
            found = [
                (unit_of_words(run), Clarity.STATED if marked else unmarked)
                for run, marked in runs
                if marked or "per" in run[:-1] or _UNMISTAKABLE.intersection(run)
            ]
        found = [(unit, clarity) for unit, clarity in found if unit.parts]
        if not found and (label := _UNIT_LABEL.match(sentence)):
            found = [(read_unit(sentence[label.end() :]), Clarity.STATED)]
        yield from ((unit, clarity, frozenset(words)) for unit, clarity in found)


def may_be_plain(text: str, known: Collection[str]) -> bool:
    """Whether every word could belong to a plain statement. It is quick, for use on a long column of notes."""
    words = _LETTERS.findall(text)
    return bool(words) and all(_are_neutral(set(words_of(word)), known) for word in words)


def without_neutral_words(unit: Unit) -> Unit:
    return unit._replace(other_words=unit.other_words - _NEUTRAL)


def _are_neutral(words: set[str], known: Collection[str]) -> bool:
    """Whether words that are not part of the unit leave it holding for all the numbers."""
    others = unit_of_words(tuple(words - {"years", "per", *COUNTS})).other_words | (words & {"cells"})
    return all(word in _NEUTRAL or word in known or word[0].isdigit() for word in others)


def _speaks_of_numbers(words: tuple[str, ...], known: Collection[str]) -> bool:
    own = {word for word in words if word in known and len(word) > 3 and not is_unit_word(word)}
    return bool(own or {*_SUBJECTS, *COUNTS}.intersection(words))


def _is_doubtful(sentence: str) -> bool:
    """In "2000 t", the number may be a year or a quantity."""
    pairs = pairwise(words_of(sentence))
    return bool(_DOUBTFUL.search(sentence)) or any(_YEAR.fullmatch(one) and is_unit_word(other) for one, other in pairs)


def _runs(words: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], bool]]:
    """Each run of unit words, and whether the words around it mark it as a unit.

    A quantity such as 500 miles is left out, and so is a unit that the numbers were converted from.
    """
    padded = (",", ",", *words, ",")
    end = 2
    for is_unit, group in groupby(words, is_unit_word):
        run = tuple(group)
        earlier, before = padded[end - 2 : end]
        end += len(run)
        after = padded[end]
        if _POWER_OF_TEN.fullmatch(before) and earlier in _OPENING:  # as in "(10,000 tonnes)"
            run = (before, *run)
            before = earlier
        is_former = "converted" in words and before not in ("in", "to", "into")
        is_subject = set(run) <= {*COUNTS, "per"} and (before not in ("(", ":", "in") or "per" in run)
        if is_unit and not (before[0].isdigit() or is_former or is_subject or run == ("years",)):
            yield run, before == "in" or (before in _OPENING and after in (")", ",", "of"))
