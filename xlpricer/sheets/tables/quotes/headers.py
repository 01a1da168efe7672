"""What a column's header means. A header is matched whole, so BID QTY is never a bid."""

import functools
import re
from typing import NamedTuple

from xlpricer.sheets.cells.headers import Spellings, header_key
from xlpricer.sheets.cells.names import Vocabulary

# Where a table has several spellings of one meaning, the earliest here wins.
_SPELLINGS = {
    "expiry": "expirydate expirationdate expdate exdate expiredate maturitydate expirydt xprydt "
    "expiry expiration expirationtimestamp expirytimestamp maturity expiries maturities "
    "expirations expires expire exp expirdate mat expirymonth contractmonth deliverymonth month "
    "tenor tenors term t ttm tte tau timetomaturity timetoexpiry timetoexpiration",
    "years": "years yrs yte yearstoexpiry yearstomaturity yearfraction yearfrac",
    "days": "days dte daystoexpiry daystoexpiration daystomaturity daystoexp dtm daysleft",
    "months": "months monthstoexpiry monthstomaturity",
    "strike": "strike strikeprice strikes k exerciseprice strikepr strkpric strikelevel strk "
    "implstrike",
    "strike_pct": "strikepct strike% strikepercent %strike moneyness moneyness% %moneyness k/s "
    "k/s0 strike/spot %spot %ofspot relativestrike spotmoneyness",
    "forward_pct": "k/f strike/forward forwardmoneyness fwdmoneyness %forward %offorward %fwd",
    "delta": "delta deltas",
    "type": "optiontype calltype callput call/put putcall put/call c/p p/c cp pc cpflag "
    "putcallflag callputflag callorput putorcall ce/pe cepe optiontyp optntp opttype right "
    "type side flag kind",
    "symbol": "contractsymbol optionsymbol instrumentname contractname occsymbol osisymbol "
    "symbol ticker instrument contract security description name series code",
    "underlying": "underlyingsymbol underlyingticker underlying secid root tckrsymb",
    "style": "exercisestyle exercisetype exercise style",
    "bid": "bid bidprice bids",
    "ask": "ask askprice offer offerprice asks",
    "price": "mid midprice midpoint mark markprice price prices premium premiums settle "
    "settlement settlementprice settleprice settlepr sttlmpric",
    "last": "last lastprice lastsale ltp lasttradeprice lasttradedprice latest close closeprice "
    "closingprice clspric",
    "vol": "ivm midiv ivmid midvol markiv iv impliedvol impliedvolatility implvolatility implvol "
    "impvol impliedvols impvolatility ivol ivolmid volatility volatilities blackvol sigma vols vol",
    "bid_vol": "bidiv ivbid ivb bidvol volbid bidvolatility ivolbid",
    "ask_vol": "askiv ivask iva askvol volask askvolatility ivolask",
    "volume": "volume volm tradevolume totalvolume totaltradedvolume contracts ttltradgvol",
    "open_interest": "openinterest openint oi oint opnintrst",
    "weight": "weight weights",
    "used": "used",
    "date": "valuationdate quotedate tradedate asofdate asof datadate pricingdate valuedate "
    "date quotedatetime quotetime snapshottime datetime timestamp creationtimestamp traddt",
    "spot": "spot spotprice indexprice estimateddeliveryprice s s0 stockprice underlyingspot",
    "underlying_price": "underlyingprice underlyinglast underlyingvalue underlyingclose "
    "undrlygpric activeunderlyingprice underlyingmid stkpx",
    "forward": "forward forwardprice forwards fwd fwdprice impfwd impliedforward ifwd atmforward "
    "future futures futureprice futuresprice f",
    "rate": "rate rates interestrate riskfreerate zerorate riskfree r rf",
    "discount": "discountfactor discount df",
    "dividend": "dividendyield divyield dividend div q",
    "barrier": "barrier barrierlevel barrierpct barrier% barriertype lowerbarrier upperbarrier",
}
_MEANINGS = Spellings(_SPELLINGS)
NAMES = Vocabulary(("expiry", "strike", "type", "price", "vol", "bid", "ask", "last"))

VALUES = ("bid", "ask", "price", "last", "vol", "bid_vol", "ask_vol")
STRIKES = ("strike", "strike_pct", "forward_pct", "delta")
EXPIRIES = ("expiry", "years", "days", "months")
SIDES = dict.fromkeys(("call", "calls", "c", "ce"), "call")
SIDES |= dict.fromkeys(("put", "puts", "p", "pe"), "put")

_SIDE_FIRST = re.compile(r"(calls?|puts?)(.+)|(ce|pe|c|p)(.{2,})")
_SIDE_LAST = re.compile(r"(.+?)(calls?|puts?)|(.{2,}?)(ce|pe|c|p)")
_PADDING = re.compile(
    r"^(?:option|best|market|mkt|px)+|(?:in)?(?:usd|eur|gbp|inr|jpy|chf|eod|1545|px|pct|%)+$"
)
_WITH_UNIT = re.compile(r"(.+?)(?:in)?(days|d|years|yrs|y|months|m)")
_UNITS = {"d": "days", "y": "years", "m": "months"}


class Header(NamedTuple):
    """A meaning, how good a spelling of it this is (0 is best), and call or put if it says."""

    meaning: str
    rank: int = 0
    side: str | None = None


BARE_VOL = Header(
    "vol", _SPELLINGS["vol"].split().index("vol")
)  # on exchanges' pages, this one is the volume


def read_header(cell: object) -> Header | None:
    """What the header means. A bare Calls or Puts has the meaning "side"."""
    return _read(cell) if isinstance(cell, str) and len(cell) < 60 else None


@functools.lru_cache(maxsize=1024)
def _read(text: str) -> Header | None:
    key = header_key(text)
    if plain := _plain(key):
        return plain
    if len(key) > 1 and key in SIDES:
        return Header("side", 0, SIDES[key])
    if found := _SIDE_FIRST.fullmatch(key):
        side, rest = filter(None, found.groups())
        if plain := _plain(rest):
            return plain._replace(side=SIDES[side])
    if found := _SIDE_LAST.fullmatch(key):
        rest, side = filter(None, found.groups())
        if plain := _plain(rest):
            return plain._replace(side=SIDES[side])
    return None


def _plain(key: str) -> Header | None:
    if found := _MEANINGS.find(key):
        return Header(*found)
    timed = _WITH_UNIT.fullmatch(key)
    if timed and (timed[1] == "time" or (_MEANINGS.find(timed[1]) or ("",))[0] == "expiry"):
        return Header(_UNITS[timed[2][0]])
    bare = _MEANINGS.find(_PADDING.sub("", key))
    if bare and bare[0] in ("bid", "ask", "price", "last") and key.endswith(("%", "pct")):
        return None  # a change, or a share of spot
    # Where there is a snapshot from before the close as well, its markets are tighter.
    return Header(bare[0], bare[1] + key.endswith("eod")) if bare else None
