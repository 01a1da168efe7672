"""Greying out the prices that lie outside the quotes, where the fit only extrapolates."""

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from xlpricer.templates.page import Page

LEGEND = "Grey prices lie outside the quoted strikes or expiries."
LABELS = [["quoted from"], ["quoted to"]]

_GREY = {"font_color": "#4F5863", "bg_color": "#E9E9E9", "italic": True}
_NONE = "not quoted"


def quoted_span(page: Page, at: str, expiry: str) -> None:
    """Two cells, one under the other: the lowest and the highest strike that is quoted at the
    expiry in a cell, as shares of spot. They are blank for a model that records no quotes."""
    row, column = xl_cell_to_rowcol(at)
    explained = f'XLP_EXPLAIN(Model,{{"type","call";"strike",1;"expiry",1}},"expiry",{expiry})'
    for below, end in enumerate(("lowest", "highest")):
        strike = f'VLOOKUP("{end} quoted strike",{explained},2,FALSE)'
        formula = f'=IF(HasSpan,IFERROR({strike}/Spot,"{_NONE}"),"")'
        page.block(xl_rowcol_to_cell(row + below, column), formula, "0.0%")


def grey_outside(page: Page, place: str, lowest: str, highest: str, *levels: str) -> None:
    """The references are for the place's first cell, and `levels` are shares of spot. Call it
    before a heat map is put on the same cells."""
    beyond = ",".join(f"{level}<{lowest},{level}>{highest}" for level in levels)
    test = f'=IF(ISNUMBER({lowest}),OR({beyond}),{lowest}="{_NONE}")'
    page.colour(place, test, _GREY, is_final=True)
