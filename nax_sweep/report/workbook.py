"""`forecast.xlsx`."""

import io
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.report import sheets
from nax_sweep.report.sheets import PER_CENT, Sheet
from nax_sweep.results.brief import Brief

EVERY_SERIES = (
    sheets.forecast,
    sheets.peaks,
    sheets.causes,
    sheets.what_ifs,
    sheets.what_if_peaks,
    sheets.record,
)
HEADER_ROW = 3
WIDEST = 100  # characters


def workbook(title: str, remark: str, briefs: list[Brief]) -> bytes:
    """Return the file. The first brief leads, and has its days or hours in it."""
    import xlsxwriter

    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        writer = _Writer(book, title)
        for make in EVERY_SERIES:
            writer.add(_joined([(brief, make(brief)) for brief in briefs]))
        writer.add(_joined([(briefs[0], sheets.days(briefs[0]))]))
        writer.add(_joined([(brief, _assumptions(brief, remark)) for brief in briefs]))
    return content.getvalue()


def _assumptions(brief: Brief, remark: str) -> Sheet:
    issued = brief.now.issued
    rows = [*sheets.assumptions(brief), ("Issued", f"{issued.record.made[:10]}, as {issued.name}")]
    rows += [(f"What-if {one.issued.name}", brief.assumption(one)) for one in brief.what_ifs]
    table = pd.DataFrame(rows, columns=["Item", "Assumption"])
    return Sheet("Assumptions", f"What the forecast rests on. {remark}".strip(), table)


def _joined(found: list[tuple[Brief, Sheet]]) -> Sheet:
    """The series' tables as one. Where their units differ, a column has them."""
    first, tables = found[0][1], []
    mixed = len({brief.now.unit for brief, _ in found}) > 1
    for brief, sheet in (pair for pair in found if len(pair[1].table)):
        unit, peak = brief.now.unit, found[0][0].now.peak_unit
        table = sheet.headed("see Unit", "see Unit") if mixed else sheet.headed(unit, peak)
        keys = ({"Series": brief.id} if brief.id else {}) | ({"Unit": unit} if mixed else {})
        tables.append(table.assign(**keys)[[*keys, *table]])
    return Sheet(first.name, first.about, pd.concat(tables) if tables else pd.DataFrame())


class _Writer:
    """Writes each cell by its type, so that a user's text is never a formula or a link."""

    def __init__(self, book: Any, title: str) -> None:
        self.book, self.title, self._formats = book, title, dict[str, Any]()

    def add(self, sheet: Sheet) -> None:
        if (table := sheet.table).empty:
            return
        page = self.book.add_worksheet(sheet.name)
        page.write_string(0, 0, self.title, self._format(bold=True, font_size=13))
        page.write_string(1, 0, sheet.about)
        loads = [name for name in table if table[name].dtype == float and PER_CENT not in name]
        # The loads of one series have the same decimals, so that they line up.
        whose = table["Series"].to_numpy() if "Series" in table else np.zeros(len(table))
        sizes = table[loads].abs().groupby(whose).transform("median").fillna(0).max(axis=1)
        digits = sizes.map(sheets.decimals).to_numpy()
        for column, (name, values) in enumerate(table.items()):
            text = values.dtype.kind not in "fiM"
            side = {"align": "left", "indent": int(column > 0)} if text else {"align": "right"}
            head = self._format(bold=True, bg_color="#EAF3F9", **side)
            page.write_string(HEADER_ROW, column, name, head)
            width = max(len(name), values.astype(str).str.len().max() if text else 15)
            page.set_column(column, column, min(width, WIDEST) + 2)
            stamp = "yyyy-mm-dd" + " hh:mm" * (name == "Hour")
            for row, value in enumerate(values.tolist()):
                if pd.isna(value):
                    continue
                place = HEADER_ROW + 1 + row, column
                if text:
                    page.write_string(
                        *place,
                        str(value),
                        self._format(text_wrap=len(str(value)) > WIDEST, valign="top", **side),
                    )
                elif values.dtype.kind == "M":
                    page.write_datetime(*place, value, self._format(num_format=stamp))
                else:
                    places = digits[row] if name in loads else int(PER_CENT in name)
                    shape = f"#,##0.{'0' * places}".rstrip(".")
                    page.write_number(
                        *place, round(value, places) + 0, self._format(num_format=shape)
                    )
        page.freeze_panes(HEADER_ROW + 1, 0)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.repeat_rows(HEADER_ROW)

    def _format(self, **look: object) -> Any:
        if (key := repr(look)) not in self._formats:
            self._formats[key] = self.book.add_format(look)
        return self._formats[key]
