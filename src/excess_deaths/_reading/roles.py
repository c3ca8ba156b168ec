"""Decide which column plays which part, and keep the rows that were asked for."""

import re

import pandas as pd

from .._core.errors import DataError
from .._core.notes import option
from . import dates, labels, numbers, words
from .messages import Step, note, refusal
from .values import Options, Roles
from .words import COUNT, DATES, MOST, STRATA, TIME, VALUES, each, key, matches

_CODES = r".*(code|cd|id|fips|zip|nr|no|ile|group|class|level|band|cat|category|zone|type)\d?"
_MEASURED = (
    f"{words.DEATH}|rate|expected|covid|average|percent|excess|estimate|total|count$|bound|lower"
    "|upper|threshold|temp|score|mean|days"
)


def assigned(
    cells: pd.DataFrame, known: Roles, options: Options
) -> Step[tuple[pd.DataFrame, Roles, dict[str, list[str]]]]:
    """The column for each part: the user's choice, else the format's, else by its name.

    Also the cells, with a column for a year or a sheet's name that the user gave, and the parts
    for which the user listed several columns.
    """
    chosen, listed = {}, {}
    for part, names in options.columns.items():
        found = [column for name in names for column in find(cells, name)]
        if not names and part not in (*words.PARTS, COUNT, MOST):
            complaint = refusal("no-such-column", name=part, columns=cells.columns)
            yield from _fitted(f"columns {part}", bool(find(cells, part)), complaint, options)
        for name in names:
            year = part == "year" and (dates.kind(name) == "year" or dates.season(name))
            constant = options.names.get(name) or (name if year else None)
            if not find(cells, name) and constant and options.measure == "deaths":
                cells, found = cells.assign(**{f"<{part}>": constant}), [f"<{part}>"]
                continue
            complaint = refusal("no-such-column", name=name, columns=cells.columns)
            yield from _fitted(f"columns {name}", bool(find(cells, name)), complaint, options)
        if found and (len(found) > 1 or len(names) > 1):
            listed[part] = list(dict.fromkeys(found))
        elif found:
            chosen[part] = found[0]
    listed = {part: words.spare(names, chosen) for part, names in listed.items()}
    # A format that names its column of counts is never stacked, so a list takes nothing from it.
    stacked = [] if COUNT in known else [name for its in listed.values() for name in its]
    roles = {part: name for part, name in known.items() if name not in (*chosen.values(), *stacked)}
    taken = {*roles.values(), *chosen.values(), *(name for its in listed.values() for name in its)}
    guessed = _by_name(cells[[name for name in cells if name not in taken]], options)
    if dated := set(chosen) & set(DATES):
        roles = {part: name for part, name in roles.items() if part not in TIME}
    settled = {*roles, *chosen}
    if dated and not dates.fill(cells[chosen[min(dated)]]):  # such dates may yet need their year
        settled |= set(TIME) - {"year"}
    elif dated or set(roles) & set(TIME):
        settled |= set(TIME)
    elif any(part in TIME and not name.startswith("<") for part, name in chosen.items()):
        settled |= set(DATES)
    unwanted = {part for part in (*roles, *chosen, *guessed) if options.without(part)} - {*STRATA}
    for part, names in guessed.items():
        if part not in settled | unwanted:
            roles[part] = _best(part, names, cells, options)
    roles = {part: name for part, name in (roles | chosen).items() if part not in unwanted}
    return cells, roles, listed


def _fitted(name: str, fits: bool, complaint: DataError, options: Options) -> Step[None]:
    """An option must fit the deaths, unless it has fitted the population, which is read first."""
    if fits:
        yield note("fitted", option=name)
    elif options.measure == "deaths" and name not in options.optional:
        raise complaint


def find(cells: pd.DataFrame, name: str) -> list[str]:
    """The column of this name, whatever its case and spacing, or those that fit it as a pattern."""
    if name in cells:
        return [name]
    fits = [column for column in cells if words.fits(column, name)]
    forms = key(words.clean(name)), f"column{name}"
    return fits or [column for form in forms for column in cells if key(column) == form][:1]


def _by_name(cells: pd.DataFrame, options: Options) -> dict[str, list[str]]:
    ours = {"deaths": None, "deaths_max": MOST, options.measure: COUNT}
    found: dict[str, list[str]] = {}
    for name in cells:
        part = words.part(name) or ""
        if (part := ours.get(part, part) or "") and (part in STRATA or not options.without(name)):
            found.setdefault(part, []).append(name)
    if COUNT not in found:
        for name in cells:
            vague = words.is_a(words.NUMBER, name) and numbers.fill(cells[name])
            initial = len(name) == 1 and sum(len(its) == 1 for its in cells) > 2  # as in N, S, E, W
            if vague and not initial and not _numbers_the_rows(cells[name]):
                found.setdefault(COUNT, []).append(name)
    return found


def _numbers_the_rows(column: pd.Series) -> bool:
    """A column headed "Number" that rises in every row is a serial number, and no count."""
    if not words.is_a(words.IDENTIFIER, str(column.name)):
        return False
    steps = pd.to_numeric(column, errors="coerce").dropna().diff().dropna()
    return len(steps) >= 9 and bool((steps > 0).all())


def _best(part: str, names: list[str], cells: pd.DataFrame, options: Options) -> str:
    """Choose between columns whose names suit one part, or ask."""
    if part in STRATA:  # the others stay in hand, in case they tell rows apart
        return max(names, key=lambda name: (key(name) == part, cells[name].nunique()))
    if part == "date" and len(names) > 1:
        names = [name for name in names if words.is_a(words.DEATH_DATE, name)] or names
        names = [name for name in names if dates.fill(cells[name])] or names
    elif part in TIME and len(cells[names].drop_duplicates()) == cells[names].nunique().min():
        return names[0]
    if all(cells[name].equals(cells[names[0]]) for name in names):
        return names[0]
    if part == COUNT and all(" / " in name for name in names):  # a total for each year or sex
        return names[0]
    part = options.measure if part == COUNT else part
    way = option("columns", part, names[0])
    raise refusal("several-columns", columns=names, part=part, way=way)


def require(cells: pd.DataFrame, roles: Roles, options: Options, counts: bool = True) -> None:
    """Make sure of the dates and the counts, and suggest a column for each that is lacking."""
    spare = [name for name in words.spare(cells, roles) if name[0] != "<"]
    lacking, alike = {}, []
    if not set(roles) & set(TIME) and options.measure == "deaths":
        dated = [name for name in spare if dates.fill(cells[name])]
        dated.sort(key=lambda name: (not re.search(words.DEATH, key(name)), -cells[name].nunique()))
        dated.sort(key=lambda name: not all(cells[name].iloc[:20].map(dates.kind)))
        lacking["date"] = [*dated, *spare, "NAME"][0]
    if counts and COUNT not in roles:
        figures = [name for name in words.spare(spare, lacking) if numbers.fill(cells[name])]
        ranks = {name: _unlike_counts(cells[name]) for name in figures}
        alike = [name for name in figures if ranks[name] == min(ranks.values())]
        lacking[options.measure] = [*alike, "NAME"][0]
    if lacking:
        what = " or the ".join(lacking).replace("date", "date of death")
        code = "no-counts" if "deaths" in lacking else "no-column"
        way, records = option("columns", lacking), option("columns", "deaths", None)
        if len(alike) > 1:
            every = option("columns", lacking | {options.measure: alike})
            way = note("if-several", way=way, all=every)
        theirs = [name for name in cells if name[0] != "<"]
        raise refusal(code, what=what, columns=theirs, way=way, records=records)


def _unlike_counts(column: pd.Series) -> tuple[bool, ...]:
    name = str(column.name).replace("_", " ")
    other = any(re.search(pattern, name) for pattern in (words.OTHER_MEASURE, words.SOME_DEATHS))
    other = other or words.is_a(words.IDENTIFIER, name)
    named = re.search(f"{words.DEATH}|observed", key(name))
    few = column.nunique() < 54 < len(column)
    return other, not words.is_total(name), not named, not numbers.are_whole(column), few


def filtered(
    cells: pd.DataFrame, roles: Roles, bands: bool, options: Options
) -> Step[pd.DataFrame]:
    """The rows that `where` asks for, by the file's label or by ours, or as "not" some label."""
    for name, wanted in options.where.items():
        found = [roles[name.lower()]] if name.lower() in roles else find(cells, name)
        complaint = refusal("no-such-key", name=name, columns=cells.columns)
        yield from _fitted(f"where {name}", bool(found), complaint, options)
        if not found:
            continue
        column = found[0]
        part = next((part for part, its in roles.items() if its == column), "")
        ours = labels.translation(part, cells[column], bands, not options.without(part))
        kept, dropped = set(), set()
        for value in wanted:
            hits = _labelled(value, part, ours)
            kept |= hits
            if not hits and value.startswith("not "):
                dropped |= (hits := _labelled(value[4:], part, ours))
            complaint = refusal("no-such-label", name=name, value=value, column=column, labels=ours)
            yield from _fitted(f"where {name}={value}", bool(hits), complaint, options)
        # A total still holds what was left out.
        parts = {text for text in ours if ours[text] != words.TOTAL}
        kept = (kept or parts) - dropped if dropped else kept
        if kept:
            theirs = [it or "empty" for it in sorted(kept)]
            spelt = [ours[it] or "empty" for it in sorted(kept)]
            yield note("where-labels", column=column, labels=theirs, part=part, ours=spelt)
            cells = cells[cells[column].isin(kept)]
        elif options.measure == "deaths":
            raise refusal("nothing-left", column=column, labels=ours)
    return cells


def _labelled(value: str, part: str, ours: dict[str, str]) -> set[str]:
    forms = {words.clean(value).casefold(), labels.plain(part, value).casefold()}
    hits = {text for text, our in ours.items() if forms & {text.casefold(), our.casefold()}}
    pattern = "*total*" if value == "total" else value
    return hits or {text for text in ours if words.fits(text, pattern)}


def noted(used: Roles, options: Options) -> Step[None]:
    spelt = {COUNT: options.measure, MOST: "deaths_max"}
    own = {spelt.get(part, part): name for part, name in used.items() if name[0] != "<"}
    if pairs := [f"{part} from {name!r}" for part, name in own.items()]:
        name = own.get("deaths", "")
        plain = re.fullmatch(f"{words.PARTS['deaths']}|{words.NUMBER}|column\\d+", key(name))
        special = (COUNT in options.columns or "(" in name) and not (plain or words.is_total(name))
        yield note(
            "columns",
            columns="; ".join(pairs),
            # For a report's sentence: a heading or a sheet may be all that names the cause.
            counted=name * special,
            region=own.get("region", ""),
            sheet=options.names.get("sheet", "") * bool(options.sheet),
        )


def strata(cells: pd.DataFrame, roles: Roles, when: pd.DataFrame) -> dict[str, str]:
    """The named strata, and any other column of labels that is needed to tell rows apart."""
    found = {part: name for part, name in roles.items() if part not in TIME + VALUES}
    dated = when["start"].notna().to_numpy()
    cells, when = cells[dated], when[dated]
    spare = words.spare(cells, roles)
    while True:
        keys = [when["start"], when["end"], *(cells[name] for name in found.values())]
        if pd.MultiIndex.from_arrays(keys).is_unique:
            return found
        groups = cells.groupby([column.to_numpy() for column in keys], observed=True)
        levels = {name: groups[name].nunique() for name in spare if name not in found.values()}
        useful = {
            name: count.sum()
            for name, count in levels.items()
            if (count > 1).mean() > (0 if words.part(name) in STRATA else 0.5)
            and _are_labels(cells[name], count.max())
        }
        # A code that only follows a remark, as a series follows its measure, divides nobody.
        remarks = [name for name in useful if _are_remarks(cells[name])]
        choice = [name for name in useful if name not in remarks]
        for name in remarks:
            if all(
                cells.groupby(name, observed=True)[other].nunique().max() == 1 for other in choice
            ):
                kinds = list(cells[name].value_counts(sort=False).index)
                kinds.sort(key=lambda kind: (not kind, bool(re.search(words.OTHER_MEASURE, kind))))
                kinds.sort(key=lambda kind: not words.is_a(words.DEATH, kind))
                way, other = option("where", name, kinds[0]), option("columns", "group", name)
                raise refusal("rows-by-remark", column=name, kinds=kinds, way=way, other=other)
        if not useful:
            return found
        best = max(choice, key=lambda name: (useful[name], not numbers.fill(cells[name])))
        name = re.sub(r"\W+", "_", best.casefold()).strip("_") or "group"
        taken = name in (*found, *TIME, *VALUES, "deaths", "deaths_max")
        found[f"{name}_2" if taken else name] = best


def _are_remarks(column: pd.Series) -> bool:
    for text in set(column):
        if re.search(words.OTHER_MEASURE, text) or words.is_a(words.DEATH, text):
            return True
    return words.is_a(words.REMARK, str(column.name))


def _are_labels(column: pd.Series, most_at_once: int) -> bool:
    """Labels come round again in each period. Identifiers, dates and measurements do not."""
    name = str(column.name)
    if words.is_a(words.IDENTIFIER, name) or words.part(name) not in (None, *STRATA):
        return False
    recurs = column.nunique() <= min(most_at_once + 2, len(column) / 2)
    if numbers.fill(column):
        whole = each(column, lambda text: text.isdigit() or not numbers.is_number(text)).all()
        coded = re.fullmatch(_CODES, key(name)) or words.part(name)
        return bool(whole and recurs and (coded or not re.search(_MEASURED, key(name))))
    figures = matches(column, r"[<>]? ?[\d.,|% ]*[.|%][\d.,|% ]*")
    return not dates.fill(column) and (recurs or figures.mean() < 0.5)
