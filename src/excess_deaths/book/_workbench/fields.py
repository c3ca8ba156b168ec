"""A control for each keyword, and the way from what it holds to the keyword's value and back."""

import re
from typing import Any

import ipywidgets as widgets

from ... import METHODS, DataError
from ..._display.text import as_list

# Each keyword's name on the page, its kind or its choices, and an example.
READING: dict[str, tuple[str, Any, str]] = {
    "sheet": ("Sheets", "lines", "Deaths 20*"),
    "header": ("Header line", "numbers", "3, or 0 for none"),
    "separator": ("Separator", "text", "; or tab"),
    "columns": ("Columns", "pairs", "deaths=Total\nsex=   (adds up the sexes)"),
    "where": ("Keep only", "pairs", "region=Wales\nage=not 85+"),
    "date_order": (
        "Date order",
        {"Day first": "dmy", "Month first": "mdy", "Year first": "ymd"},
        "",
    ),
    "date_format": ("Date format", "text", "%d.%m.%Y"),
    "weeks": ("Weeks", {"From Monday (ISO)": "iso", "From Sunday (MMWR)": "mmwr"}, ""),
    "decimal": ("Decimal mark", {"Point (1,234.5)": ".", "Comma (1.234,5)": ","}, ""),
    "missing": ("Texts for no count", "lines", "Not collected"),
    "absent": ("Absent rows", {"Had no deaths (zero)": "zero"}, ""),
    "cumulative": ("Running totals", {"Take their differences": True}, ""),
    "completeness": ("Share registered", "shares", "2020-W52=0.5"),
}
ASKING: dict[str, tuple[str, Any, str]] = {
    "exclude": ("Leave out of the baseline", "lines", "2018-01:2018-03"),
    "method": ("Method", {f"{name}: {each.assumes}": name for name, each in METHODS.items()}, ""),
    "separately": ("Treat each as if alone", "lines", "region"),
}
WORDING: dict[str, tuple[str, Any, str]] = {
    "title": ("Title", "text", "Excess deaths in the spring"),
    "place": ("Place, as the sentence names it", "text", "Wales"),
    "cause": ("Cause, as the sentence names it", "text", "heart disease"),
    "hide_below": ("Hide counts below", "number", "10"),
}
FIELDS = READING | ASKING | WORDING
NAMES = {keyword: name for keyword, (name, _, _) in FIELDS.items()} | {
    "period": "Period",
    "baseline": "Baseline",
    "population": "Upload population",
}


class Field:
    def __init__(self, keyword: str) -> None:
        self.name, self.kind, example = FIELDS[keyword]
        hint = {"description": self.name, "placeholder": f"such as {example}"}
        if isinstance(self.kind, dict):
            unsaid = {} if keyword == "method" else {"As the file suggests": ""}
            options = list((unsaid | self.kind).items())
            self.widget = widgets.Dropdown(description=self.name, options=options)
        elif self.kind in ("lines", "pairs", "shares"):
            hint["description"] += " (one on each line)"
            self.widget = widgets.Textarea(rows=2, **hint)
        else:
            self.widget = widgets.Text(**hint)
        self.blank = self.widget.value

    def get(self) -> Any:
        """The keyword's value, which is empty if nothing is said."""
        text = self.widget.value
        if isinstance(self.kind, dict):
            return text
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        if self.kind in ("text", "lines"):
            return lines if self.kind == "lines" else text.strip()
        try:
            if self.kind == "numbers":
                return [int(each) for each in re.findall(r"[^,\s]+", text)]
            if self.kind == "number":
                return lines and _at_least_two(int(text))
            pairs: dict[str, list[str]] = {}
            for name, value in (line.split("=", 1) for line in lines):
                pairs.setdefault(name.strip(), []).extend(filter(None, [value.strip()]))
            if self.kind == "shares":
                return {span: float(share) for span, (share,) in pairs.items()}
            return pairs
        except ValueError:
            example = self.widget.placeholder.splitlines()[0]
            raise DataError(
                f"“{self.name}” cannot take {text!r}. Give something {example}."
            ) from None

    def set(self, value: Any) -> None:
        """None empties it. A mapping is merged with what is there, as is whatever is left out."""
        if value is None or isinstance(self.kind, dict):
            self.widget.value = self.blank if value is None else value
            return
        kept = self.widget.value.splitlines()
        if isinstance(value, dict):
            pairs = (line.partition("=") for line in spelt(value))
            anew = {name for name, _, label in pairs if not label.startswith("not ")}
            kept = [line for line in kept if line.partition("=")[0].strip() not in anew]
        elif self.name not in (NAMES["exclude"], NAMES["missing"]):
            kept = []
        joint = ", " if self.kind == "numbers" else "\n"
        self.widget.value = joint.join(dict.fromkeys(kept + spelt(value)))

    def drop(self, name: str) -> None:
        """Take a name out of the mapping."""
        lines = self.widget.value.splitlines()
        self.widget.value = "\n".join(x for x in lines if x.partition("=")[0].strip() != name)


def spelt(value: Any) -> list[str]:
    """A keyword's value as it is typed, here or after a flag of the command."""
    if isinstance(value, dict):
        return [f"{name}={each}" for name, its in value.items() for each in as_list(its) or [""]]
    return [str(each) for each in as_list(value)]


def shown(keyword: str, value: Any) -> str:
    """A keyword's value in the words of its control."""
    kind = FIELDS[keyword][1] if keyword in FIELDS else None
    labels = (
        [text for text, each in kind.items() if each == value] if isinstance(kind, dict) else []
    )
    return ", ".join(labels or spelt(value))


def inert(description: str) -> str:
    """A control's description is typeset, and by ipywidgets 7 read as HTML. Leave only words."""
    return re.sub(r"([^\w“”]|_)+", " ", description).strip()


def _at_least_two(number: int) -> int:
    if number < 2:
        raise ValueError(number)
    return number
