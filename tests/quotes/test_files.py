"""Real files, files saved in other ways, the commands, and damage at random."""

import csv
import io
import json
import random
import re
from collections import Counter
from datetime import date

import openpyxl
import pytest
from typer.testing import CliRunner

from tests.quotes import test_grids, test_tables
from tests.quotes.chains import (
    MARKET,
    OPTIONS,
    assert_read,
    cleaned,
    fitted,
    long_table,
    records,
    refusal,
)
from tests.support import MARKET_DATA, assert_error, block, numbers
from xlpricer import CellError, InputError
from xlpricer.cli.app import app
from xlpricer.files.reading import read_file
from xlpricer.formulas import CALIBRATE, COS_PRICE
from xlpricer.formulas.quotes import CLEAN_QUOTES, FIT_REPORT

CBOE_2011, CBOE_2020 = "cboe_2011_spx.csv", "cboe_2020_spx_quotedata.dat"
BLOOMBERG = "bloomberg_omon_aapl_20201002.xlsx"
GIVEN = {
    CBOE_2011: ({}, {}),
    CBOE_2020: ({"valuation_date": "2020-03-20"}, {}),
    BLOOMBERG: ({"spot": 113.02, "rate": 0.002}, {"exercise": "american"}),
}


def real(name):
    if not (MARKET_DATA / name).exists():
        pytest.skip(f"{name} is market data that the project does not ship")
    return read_file(MARKET_DATA / name)


@pytest.mark.parametrize(
    ("name", "each", "expiries", "zero_bids"),
    [(CBOE_2011, 960, 16, (73, 85)), (CBOE_2020, 9500, 37, (1647, 41)), (BLOOMBERG, 781, 17, None)],
)
def test_real_files_give_their_counts(name, each, expiries, zero_bids):
    market, options = GIVEN[name]
    rows = cleaned(real(name), market, **options)
    assert Counter(row["type"] for row in rows) == {"call": each, "put": each}
    assert len({row["expiry"].removesuffix(" AM") for row in rows}) == expiries
    zeros = Counter(row["type"] for row in rows if row["reason"] == "zero bid")
    assert zero_bids in (None, (zeros["call"], zeros["put"]))


def test_the_puts_under_the_wrong_heading():
    rows = cleaned(real(BLOOMBERG), {"spot": 113.02})
    assert [row["type"] for row in rows if row["expiry"] == "2022-01-21"] == ["put"] * 50
    assert [row["type"] for row in rows if row["expiry"] == "2022-06-17"] == ["call"] * 50
    assert rows[0]["years"] == 7 / 365


@pytest.mark.parametrize("name", GIVEN)
def test_real_files_calibrate_and_reprice(name):
    (market, options), quotes = GIVEN[name], real(name)
    heston = CALIBRATE(block(market, model="heston"), quotes, block(options))
    fit, bates = dict(heston), fitted(quotes, market, "bates", **options)
    assert fit["fit_status"] == bates["fit_status"] == "converged"
    assert bates["fit_rmse_vol"] < fit["fit_rmse_vol"] < 0.07  # Bates contains Heston
    rows = records(FIT_REPORT(heston, quotes, block(options)))
    terms = [["type", "strike", "expiry"], *([r["type"], r["strike"], r["expiry"]] for r in rows)]
    prices = numbers(COS_PRICE(heston, terms)).ravel()
    assert [row["model_price"] for row in rows] == pytest.approx(prices, abs=1e-10 * fit["spot"])
    misses = prices - [row["market_price"] for row in rows]
    assert (misses**2).mean() ** 0.5 == pytest.approx(fit["fit_rmse"])


def saved(rows, encoding="utf-8", separator=",", comma=False, dates=None, **dialect):
    def text(cell):
        if dates and isinstance(cell, str) and re.fullmatch(r"\d\d/\d\d/\d{4}", cell):
            cell = date(int(cell[6:]), int(cell[:2]), int(cell[3:5]))
        if isinstance(cell, date):
            return cell.strftime(dates or "%Y-%m-%d")
        is_number = re.fullmatch(r"[-+]?[\d.]+(e-\d+)?", str(cell))
        return str(cell).replace(".", ",") if comma and is_number else cell

    out = io.StringIO()
    lines = ([text(cell) for cell in row] for row in rows)
    csv.writer(out, delimiter=separator, **dialect).writerows(lines)
    return out.getvalue().encode(encoding)


WAYS = [
    {"encoding": "utf-8-sig", "quoting": csv.QUOTE_ALL, "dates": "%d-%b-%y"},
    {"encoding": "utf-16", "separator": "\t", "dates": "%d/%m/%Y"},
    {"encoding": "utf-16-be", "separator": "|", "lineterminator": "\r"},
    {"encoding": "cp1252", "separator": ";", "comma": True, "dates": "%d.%m.%Y"},
    {"encoding": "mac-roman", "comma": True, "dates": "%Y%m%d"},
]


@pytest.mark.parametrize("way", WAYS)
def test_a_made_up_file_saved_in_other_ways(way, tmp_path):
    path = tmp_path / "quotes.txt"
    path.write_bytes(saved([["Société Générale, options"], [], *long_table()], **way))
    assert_read(cleaned(read_file(path)), OPTIONS)


@pytest.mark.parametrize("name", GIVEN)
def test_real_files_saved_in_other_ways(name, tmp_path):
    rows, path, market = real(name)[:1000], tmp_path / "quotes.txt", GIVEN[name][0]
    expected = cleaned(rows, market)
    for way in WAYS:
        path.write_bytes(saved(rows, **way))
        assert cleaned(read_file(path), market) == expected, way


def test_a_code_page_of_several_bytes(tmp_path):
    path = tmp_path / "quotes.csv"
    path.write_bytes(saved([["日経平均オプション 気配値の一覧です"], *long_table()], "cp932"))
    assert_read(cleaned(read_file(path)), OPTIONS)


def test_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Notes on this file"])
    for name, rows in (("Today", long_table()), ("Other", long_table(OPTIONS[:4]))):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None, *row])
        if name == "Today":
            book.save(path)
            assert_read(cleaned(read_file(path)), OPTIONS)
    book.save(path)
    assert_read(cleaned(read_file(path, "other")), OPTIONS[:4])
    for sheet, words in ((None, "Today, Other; choose one with sheet="), ("x", "no sheet 'x'")):
        with pytest.raises(InputError, match=words):
            read_file(path, sheet)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (None, "cannot read"),
        (b"PK\x03\x04 cut short", "as a workbook"),
        (b"\x1f\x8b\x08\x00 and more that is compressed", "neither text nor"),
        (b"<!DOCTYPE html><p>Access denied", "web page"),
        (b'strike,vol\n"90,0.2\n100,0.2\n110,0.2\n', "never closed"),
    ],
)
def test_files_that_cannot_be_read(data, words, tmp_path):
    path = tmp_path / "quotes.csv"
    if data is not None:
        path.write_bytes(data)
    with pytest.raises(InputError, match=words):
        read_file(path)


def test_the_commands_print_the_functions_rows(tmp_path):
    path = tmp_path / "quotes.csv"
    path.write_bytes(saved(test_tables.new_cboe()))

    def run(*words):
        return CliRunner().invoke(app, [words[0], str(path), *words[1:]], catch_exceptions=False)

    market, options, cells = [["rate", 0.04]], [["min strike", 1350]], read_file(path)
    printed = run("quotes", "rate=4%", "min_strike=1350", "--json")
    assert json.loads(printed.stdout) == CLEAN_QUOTES(market, cells, options)
    assert "20 options read, 8 used" in printed.stderr
    printed = run("calibrate", "model=nig", "rate=4%", "min strike=1350", "--json")
    assert json.loads(printed.stdout) == CALIBRATE([["model", "nig"], *market], cells, options)
    assert run("calibrate").stdout.split()[:2] == ["model", "heston"]
    assert run("quotes").stdout.count("in the money") == 10
    for setting, words in (("spot", "NAME=VALUE"), ("exercize=american", "did you mean exercise")):
        with pytest.raises(InputError, match=words):
            run("calibrate", setting)


ODD = [None, "", "-", "N/A", "#N/A", True, 0, -1, 1e-300, 1e99, 1e300, 10**400, float("nan"), 46100]
ODD += ["3M", "25D", "ATM", "Dec", "1,234", "1.234,5", "5%", "1/2/26", "31/12/2026", "99/99/99"]
ODD += ["Strike", "Bid", "Calls", "Puts", "Expiry", "vol", "Delta", "date", "forward", "rate", "C"]
ODD += [
    date(2026, 4, 17),
    date(1, 1, 1),
    "XYZ260417C01500000",
    "Total",
    "spot",
    "weight",
    "٣",
    "1e999",
]


def damaged(rows, draw):
    rows = [list(row) or [None] for row in rows]
    for _ in range(draw.randint(1, 4)):
        i = draw.randrange(len(rows)) if draw.random() < 0.6 else draw.randrange(min(4, len(rows)))
        j, other, harm = draw.randrange(len(rows[i])), draw.choice(rows), draw.random()
        if harm < 0.6:
            rows[i][j] = draw.choice(ODD) if harm < 0.45 else draw.choice(other)
        elif harm < 0.7:
            rows.insert(i, list(other))
        elif harm < 0.8:
            rows = [row[:j] + row[j + 1 :] or [None] for row in rows]
        elif harm < 0.87:
            odd = draw.choice(ODD)
            rows = [row if n <= i else [*row[:j], odd, *row[j + 1 :]] for n, row in enumerate(rows)]
        else:
            rows = (rows[:i] + rows[i + 1 :] if harm < 0.95 else rows[:i]) or [[None]]
    return rows


@pytest.mark.parametrize("seed", range(4))
def test_any_damage_gives_rows_or_a_message(seed):
    tables, grids, draw = test_tables, test_grids, random.Random(seed)
    samples = [tables.new_cboe(), tables.old_cboe(), tables.mirrored(), tables.option_metrics()]
    samples += [tables.yahoo(), tables.prefixed(), tables.blocks(str), tables.stacked()]
    samples += [tables.merged_expiries(), grids.grid(), grids.terminal(), long_table()]
    samples += [grids.grid(cell=lambda o: o.price), grids.grid("Delta", side=[90, 75, 50, 25, 10])]
    choices = [{}, {}, {}, {"exercise": "american"}, {"quoted_in": "vol"}, {"use": "last"}]
    choices += [{"price_unit": "underlying"}, {"expiry": "3M"}, {"weights": "expiry"}]
    for _ in range(400):
        quotes = damaged(draw.choice(samples), draw)
        market = {name: value for name, value in MARKET.items() if draw.random() < 0.8}
        function = CLEAN_QUOTES if draw.random() < 0.7 else CALIBRATE
        rows = function(block(market, model="bs"), quotes, block(draw.choice(choices)))
        if isinstance(rows[0][0], CellError):
            assert_error(rows[0][0])
        else:
            json.dumps(rows, allow_nan=False)


@pytest.mark.parametrize(("cell", "words"), [("#DIV/0!", "#DIV/0!"), ("=0.1*2", "no saved value")])
def test_a_workbooks_errors_are_not_holes_in_a_grid(cell, words, tmp_path):
    book, rows = openpyxl.Workbook(), test_grids.grid()
    rows[2][1] = cell
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert_error(refusal(read_file(tmp_path / "book.xlsx")), "row 3", words)
