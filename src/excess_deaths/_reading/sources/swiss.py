"""The Swiss Federal Statistical Office's weekly series."""

from ..._core.notes import Note
from .. import words
from ..files import Sheet
from ..messages import Step
from ..values import Options, Raw
from ..words import COUNT
from .common import named, table


def weekly(sheets: list[Sheet], options: Options) -> Step[Raw | None]:
    """Weekly deaths beside the office's own expected values, in any of its languages."""
    deaths = "nodeathsep|numberofdeaths|anztfhr|anzahltodesfalle|nodecesep|nombrededeces"
    cells = table(sheets, deaths, "expected|erwartung|attendus?", "week|woche|semaine")
    if cells is None:
        return None
    roles = named(
        cells,
        year="(calendar)?year|cy|(kalender)?jahr|kj|annee|ac",
        week="week|woche|semaine",
        count=deaths,
    )
    if words.key(roles[COUNT]).endswith(("ep", "hr")):
        yield Note(
            "extrapolated", "The office has extrapolated the latest weeks for late registration."
        )
    return Raw(cells, roles, "iso")
