"""The usual spellings of a time, as milliseconds since 1970. A time without a zone is in UTC."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, Literal

from .values import as_number, unwrap

DateOrder = Literal["day-first", "month-first"]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
END_MS = 253_402_300_800_000  # The year 10000.
_LONGEST_SPELLING = 80
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTHS = {name: f"{number:02}" for number, name in enumerate(_MONTH_NAMES, 1)}
_MS_OF_HOUR = {f" {hour:02}:": hour * 3_600_000 for hour in range(24)}
_MS_IN_HOUR = {f"{second // 60:02}:{second % 60:02} ": second * 1000 for second in range(3600)}
DAY_AND_MONTH = re.compile(r"\s*([0-9]{1,2})([/.-]) ?([0-9]{1,2})\2 ?(?:[0-9]{4}|[0-9]{2})(?![0-9])")
_ZONE_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "CET": 1, "CEST": 2, "JST": 9}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
# dateutil reads "GMT+1" as POSIX does, an hour behind; JavaScript, which writes it, means an hour ahead.
_ZONE_NAME_BESIDE_OFFSET = re.compile(r"(?:GMT|UTC)(?=[+-][0-9])|\(.*\)\s*$")
_EXCEL_DAYS_AT_EPOCH = 25_569
_BELIEVED_WITHIN_MS = 10 * 60_000  # More than a slow upload takes, and less than any mistake of time zone.


def as_time_ms(value: Any, order: DateOrder | None = None) -> int | None:
    """None for what is no time, and for a date whose day and month could be either way round, without `order`."""
    value = unwrap(value)
    if isinstance(value, datetime):
        return _since_epoch_ms(value)
    if isinstance(value, str):
        return text_time_ms(value, order) if len(value) <= _LONGEST_SPELLING else None
    return _of_number(as_number(value))


@lru_cache(maxsize=256)  # Neighbours in a stream share their second.
def text_time_ms(text: str, order: DateOrder | None = None) -> int | None:
    if len(text) == 30 and text[4:7] in _MONTHS:  # Twitter's "Sat Feb 01 00:37:00 +0000 2020".
        iso = f"{text[26:]}-{_MONTHS[text[4:7]]}-{text[8:10]}T{text[11:19]}{text[20:25]}"
    else:
        iso = text = text.strip()
        number = as_number(text)
        if number is not None and not (len(text) in (8, 14) and text.startswith(("19", "20")) and text.isdigit()):
            return _of_number(number)
    try:
        return _since_epoch_ms(datetime.fromisoformat(iso if not iso.isdigit() else f"{iso[:8]}T{iso[8:] or '00'}"))
    except ValueError:
        return _of_words(text, order)


@lru_cache(maxsize=256)  # In a stream, many tweets in a row share their second.
def twitter_time_ms(text: str) -> int | None:
    """What `text_time_ms` gives, sooner where it is spelled as in "Sat Feb 01 00:37:00 +0000 2020"."""
    day, hour, rest = _day_start_ms(text[:10] + text[20:]), _MS_OF_HOUR.get(text[10:14]), _MS_IN_HOUR.get(text[14:20])
    if day is None or hour is None or rest is None or day + hour + rest >= END_MS:
        return text_time_ms(text)
    return day + hour + rest


@lru_cache(maxsize=256)
def _day_start_ms(day: str) -> int | None:
    return text_time_ms(f"{day[:10]} 00:00:00 {day[10:]}") if len(day) == 20 and day[4:7] in _MONTHS else None


def believable_time_ms(authors_ms: int | None, servers_ms: int | None) -> int | None:
    """On Bluesky an author may give a post any time at all. It is believed only near the server's."""
    if authors_ms is None or (servers_ms is not None and abs(authors_ms - servers_ms) > _BELIEVED_WITHIN_MS):
        return servers_ms
    return authors_ms


def with_time_of_day(date: Any, time: Any) -> Any:
    """A date and a time from two columns as one value. A spreadsheet keeps them as days and a fraction of a day."""
    days, fraction = as_number(date), as_number(time)
    if days is not None and _EXCEL_DAYS_AT_EPOCH < days < 1e5 and days.is_integer():
        date = (_EPOCH + timedelta(days=days - _EXCEL_DAYS_AT_EPOCH)).date().isoformat()
    if fraction is not None and 0 <= fraction < 1:
        time = str(timedelta(seconds=min(round(fraction * 86_400), 86_399))).zfill(8)
    is_pair = isinstance(date, str) and isinstance(time, str) and ":" not in date and ":" in time
    return f"{date} {time}" if is_pair else date


def order_shown_by(text: str) -> DateOrder | Literal["either"] | None:
    """What a date such as 03/04/2021 shows about the order of day and month; None if the order is no matter."""
    date = DAY_AND_MONTH.match(text)
    if not date:
        return None
    first, second = int(date[1]), int(date[3])
    if first == second or min(first, second) > 12:
        return None
    if second > 12:
        return "month-first"
    return "day-first" if first > 12 or date[2] == "." else "either"


def _of_words(text: str, order: DateOrder | None) -> int | None:
    from dateutil import parser

    shown = order_shown_by(text)
    if shown == "either" and order is None:
        return None
    try:
        moment = parser.parse(
            _ZONE_NAME_BESIDE_OFFSET.sub("", text),
            default=datetime(1, 1, 1),  # A text without a year then falls before 1970.
            dayfirst=shown is not None and (order or shown) == "day-first",
            tzinfos=_zone_offset_s,
        )
        return _since_epoch_ms(moment)
    except (ValueError, ArithmeticError, LookupError):
        return None


def _zone_offset_s(name: str | None, offset_s: int | None) -> int:
    return offset_s if offset_s is not None else _ZONE_HOURS[name or "UTC"] * 3600


def _of_number(number: float | None) -> int | None:
    """Excel's days, or seconds, milliseconds, microseconds or nanoseconds: their ranges don't meet after 1973."""
    if number is None:
        return None
    if _EXCEL_DAYS_AT_EPOCH < number < 1e5:
        return round((number - _EXCEL_DAYS_AT_EPOCH) * 86_400) * 1000
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / per_second < 1e11:
            return round(number * 1e6 / per_second) // 1000
    return None


def _since_epoch_ms(moment: datetime) -> int | None:
    time_ms = ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) // _MILLISECOND
    return time_ms if 0 <= time_ms < END_MS else None
