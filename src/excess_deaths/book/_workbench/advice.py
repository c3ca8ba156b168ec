"""The ways out that a note names, as things to press or choose, and in the page's own words."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from ... import Note
from ..._display.text import as_list, listing
from .fields import NAMES, shown, spelt


@dataclass(frozen=True)
class Offer:
    """A value for a keyword, or None to take it back. As text, it is the words on its button."""

    keyword: str
    value: Any
    words: str = ""
    also: tuple["Offer", ...] = ()

    @property
    def steps(self) -> tuple["Offer", ...]:
        return self, *self.also

    def __str__(self) -> str:
        return self.words or "; ".join(each.plain() for each in self.steps)

    def plain(self) -> str:
        if self.keyword in ("columns", "where"):
            say = _column if self.keyword == "columns" else _rows
            text = "; ".join(say(name, as_list(its)) for name, its in self.value.items())
            return text[0].upper() + text[1:]
        if self.keyword == "cumulative":
            return "Read the counts as running totals"
        return f"{NAMES[self.keyword]}: {shown(self.keyword, self.value)}"


# These notes name a keyword, but give no option for it.
IMPLIED = {
    "running-totals": Offer("cumulative", True),
    "never-zero": Offer("absent", "zero"),
    "partial-sums": Offer("absent", "zero"),
}
# The year that these give is a mere example, and to press it would misdate every death.
NO_YEAR = ("no-year", "days-with-no-year")
NO_COLUMN = ("no-column", "no-counts", "several-columns")
ONE_TABLE = (
    "{source}: The population must be one table, with a heading on each column. Save that table as "
    "a file of its own, and give that."
)
NO_SHEET = ("several-sheets", "no-such-sheet")


def offers(notes: Iterable[Note]) -> list[Offer]:
    """What some notes advise, each once."""
    every = list(nested(list(notes), NO_YEAR))
    found = (IMPLIED.get(note.code) or _offer(note) for note in every)
    usable = list({str(each): each for each in found if each and not _blank(each)}.values())
    if any(note.code == "no-header" for note in every):  # its two options make one way out
        return [replace(usable[0], also=tuple(usable[1:]))]
    return usable


def menus(refusal: Note, labels: dict[str, list[str]]) -> dict[str, dict[str, Offer]]:
    """Where a refusal gives one example of many, all of them: by menu, and then by entry."""
    found = {}
    for note in nested(refusal):  # one that only names the file has its cause's code too
        columns, sheets = note.figures.get("columns"), note.figures.get("names")
        if note.code in NO_YEAR:
            years = [str(year) for year in range(date.today().year, 1899, -1)]
            found["The year of these deaths"] = _each("columns", "year", years)
        elif note.code in NO_COLUMN and columns:
            for part in next(filter(None, map(_offer, nested(note)))).value:
                found[f"The column for “{part}”"] = _each("columns", part, columns)
        elif note.code in NO_SHEET and sheets:
            found["The sheet"] = {name: Offer("sheet", name) for name in sheets}
    for name in filtered_by(refusal):
        if name in labels:
            found[f"Keep only one “{name}”"] = _each("where", name, labels[name])
    return found


def for_population(refusal: Note, files: set[str]) -> Note | None:
    """A refusal anew, if it advises for the population an option that only the deaths take."""
    advised = {step.keyword for each in offers([refusal]) for step in each.steps}
    if refusal.figures.get("source") in files and advised & {"sheet", "header", "separator"}:
        return Note("population-file", ONE_TABLE, source=refusal.figures["source"])
    return None


def filtered_by(refusal: Note) -> list[str]:
    """The columns by which a refusal advises choosing rows."""
    advised = filter(None, map(_offer, nested(refusal)))
    names = [name for each in advised if each.keyword == "where" for name in each.value]
    return [name for name in dict.fromkeys(names) if name != "year"]


def worded(note: Note) -> Note:
    """A note that names the page's controls, in place of Python's keywords."""

    def plain(figure: Any, example: bool = False) -> Any:
        if isinstance(figure, list):
            return [plain(each) for each in figure]
        if not isinstance(figure, Note):
            return figure
        if offer := _offer(figure):
            return "the menu below" if example else f"“{offer}”"
        example = figure.code in NO_YEAR
        figures = {name: plain(each, example) for name, each in figure.figures.items()}
        return Note(figure.code, figure.template, figure.severity, **figures)

    return plain(note).with_keywords({keyword: f"“{name}”" for keyword, name in NAMES.items()})


def nested(figure: object, closed: tuple[str, ...] = ()) -> Iterator[Note]:
    """A note, and every note that its sentence holds, unless its code is one of the `closed`."""
    if isinstance(figure, Note):
        yield figure
        names = dict.fromkeys(re.findall(r"{(\w+)", figure.template))  # in the sentence's order
        said = [figure.figures[name] for name in names if name in figure.figures]
        figure = [] if figure.code in closed else said
    if isinstance(figure, list):
        for each in figure:
            yield from nested(each, closed)


def _offer(note: Note) -> Offer | None:
    if note.code == "option" and note.figures.get("keyword") in NAMES:
        return Offer(note.figures["keyword"], note.figures["value"])
    return None


def _blank(offer: Offer) -> bool:
    """The reader writes NAME or LABEL where it has nothing to suggest."""
    return any(each.endswith(("=NAME", "=LABEL")) for each in spelt(offer.value))


def _each(keyword: str, name: str, values: Iterable[str]) -> dict[str, Offer]:
    return {value: Offer(keyword, {name: value}) for value in values}


def _column(part: str, names: list[Any]) -> str:
    if not names:
        return "count each row as one death" if part == "deaths" else f"do without ‘{part}’"
    if part == "id":
        return f"count each {_quoted(names)} once"
    if part == "group":
        return f"treat each {_quoted(names)} as a group"
    return f"take the {part} from {_quoted(names)}"


def _rows(name: str, labels: list[Any]) -> str:
    if labels == ["*"]:
        return f"keep every ‘{name}’"
    if all(str(each).startswith("not ") for each in labels):
        return f"leave out {name} {_quoted([each[4:] for each in labels])}"
    return f"keep only {name} {_quoted(labels)}"


def _quoted(names: list[Any]) -> str:
    return listing([f"‘{name}’" for name in names], 12)
