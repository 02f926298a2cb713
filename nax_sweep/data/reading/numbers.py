"""Read a column of numbers, deciding the decimal mark from the whole table."""

import re

import numpy as np
import pandas as pd

from nax_sweep.config.data import DataSettings, as_tuple
from nax_sweep.data.reading.spellings import is_date, is_number
from nax_sweep.data.reading.tables import Table
from nax_sweep.data.series import Floats
from nax_sweep.messages.facts import Fact

MISSING = (
    r"(?i)[-–—−.?*_/x ]*|#?n[./]?[ade]\.?|nan|null|none|nil|missing|k\.? ?a\.?|#[a-z/0]+[!?]"
    r"|-999+([.,]0*)?"
)
SPACERS = "[ '’\xa0\u202f\u2009]"
YES = ("y", "yes", "true", "t", "x", "ja", "j", "oui", "si", "sí", "wahr", "vrai")
NO = ("n", "no", "false", "f", "nein", "non", "falsch", "faux")
# What each mark allows: thousands come in threes, or in India's twos.
FORMS = {
    mark: rf"[-+]?(\d*|[1-9]\d{{0,2}}({other}\d\d)*({other}\d{{3}})+)({decimal}\d*)?([eE][-+]?\d+)?"
    for mark, decimal, other in (("point", r"\.", ","), ("comma", ",", r"\."))
}


def is_numeric(table: Table, column: str) -> bool:
    """Whether most of a column's filled cells are numbers."""
    cells = [cell for cell in table.sample(column) if any(map(str.isalnum, cell))]
    return sum(is_number(cell) and not is_date(cell) for cell in cells) > len(cells) / 2


def is_blank(cells: pd.Series, settings: DataSettings) -> pd.Series:
    """Return which cells stand for a gap."""
    marks = as_tuple(settings.missing)
    numbers = [re.escape(mark) + "([.,]?0*)" for mark in marks if "." in mark]
    numbers += [re.escape(mark) + "([.,]0*)?" for mark in marks]
    return cells.str.fullmatch("|".join([MISSING, *numbers]))


def parse_numbers(table: Table, column: str, settings: DataSettings) -> Floats:
    """Each spelling is read once, at the first line that has it."""
    codes = pd.factorize(table.cells[column])[0]
    firsts = table.cells[column].iloc[np.unique(codes, return_index=True)[1]]
    return _read(table, column, _tidy(firsts), settings)[codes]


def _read(table: Table, column: str, cells: pd.Series, settings: DataSettings) -> Floats:
    missing = is_blank(cells, settings)
    known = cells[~missing]
    if len(known) and known.iloc[0].lower() in YES + NO and known.str.lower().isin(YES + NO).all():
        return np.where(missing, np.nan, cells.str.lower().isin(YES))
    mark: str = "point" if column in table.typed else settings.decimal
    if mark == "auto":
        mark = _decimal_mark(table, column, known)
    if not (
        valid := known.str.fullmatch(FORMS[mark]) & known.str.contains(r"^[-+.,]*[0-9][ -~]*$")
    ).all():
        remedy = Fact("Correct it, set `data.decimal`, or name a gap's mark in `data.missing`.")
        raise table.error(valid.idxmin(), column, f"is not a number with a decimal {mark}", remedy)
    known = known.str.replace("," if mark == "point" else ".", "").str.replace(",", ".")
    values = np.full(len(cells), np.nan)
    values[~missing] = known.astype("float64[pyarrow]").to_numpy(float)
    return np.where(np.isfinite(values), values, np.nan)


def _tidy(cells: pd.Series) -> pd.Series:
    """Drop spaces and apostrophes between thousands."""
    if not cells.str.contains(f"−|{SPACERS}").any():
        return cells
    spaced = cells.str.fullmatch(rf"[-+−]?\d{{1,3}}({SPACERS}\d{{3}})+([.,]\d*)?")
    return cells.mask(spaced, cells.str.replace(SPACERS, "", regex=True)).str.replace("−", "-")


def _evidence(cells: pd.Series) -> int:
    """Cells that can have only a decimal point, less those that can have only a comma."""
    return int(
        cells.str.fullmatch(FORMS["point"]).sum() - cells.str.fullmatch(FORMS["comma"]).sum()
    )


def _decimal_mark(table: Table, column: str, known: pd.Series) -> str:
    lean = _evidence(known)
    marked = known.str.contains(r"\d[.,]\d")
    if lean == 0 and marked.any():
        others = [c for c in table.columns if c != column and is_numeric(table, c)]
        leans = {np.sign(_evidence(_tidy(table.cells[c].head(5000)))) for c in others} - {0}
        if len(leans) == 1:
            lean = leans.pop()
        elif table.separator == "," and not known.str.contains(",").any():
            lean = 1
        else:
            remedy = Fact("Set `data.decimal=point` or `data.decimal=comma`.")
            problem = "may have a decimal mark or a thousands mark, and no other number tells"
            raise table.error(marked.idxmax(), column, problem, remedy)
    return "comma" if lean < 0 else "point"
