"""Reading small files, and writing one series in many forms."""

import io
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from service.core.problems import Problem
from service.sources.formats.table.options import TableOptions
from service.sources.formats.table.reader import read_table


def table_of(file, **options):
    return read_table(io.BytesIO(file.encode() if isinstance(file, str) else file), TableOptions(**options))


def read(file, rows=50_000, **options):
    """Each series as (time, value) pairs, or as values if there are no times. A missing value is None."""
    table = table_of(file, **options)
    series = {name: [] for name in table.series}
    for block in table.blocks(rows):
        for name, (times, values) in block.items():
            values = [None if np.isnan(value) else value for value in values.tolist()]
            series[name] += values if times is None else zip(times.view("M8[us]").tolist(), values, strict=True)
    return series


def refusal(file, code, **options):
    with pytest.raises(Problem) as caught:
        table_of(file, **options)
    assert caught.value.code == code, caught.value.detail
    return caught.value


def swapped(text):
    return text.translate(str.maketrans(".,", ",."))


def written(points, date="{:%Y-%m-%d %H:%M:%S}".format, number=str, separator=",", head=("Date", "Close"), quote=""):
    rows = [head] * bool(head) + [(date(time), number(value)) for time, value in points]
    cells = [[f'"{cell}"' if quote or separator in cell else cell for cell in row] for row in rows]
    return "".join(separator.join(row) + "\n" for row in cells)


def unix(time):
    return int(time.replace(tzinfo=UTC).timestamp())


DATES = {
    "iso": "{:%Y-%m-%dT%H:%M:%SZ}".format,
    "offset": lambda time: f"{time + timedelta(hours=5.5):%Y-%m-%d %H:%M:%S}+05:30",
    "day first": "{:%d/%m/%Y %H:%M:%S}".format,
    "dots": "{:%d.%m.%Y %H:%M:%S}".format,
    "month first": lambda time: f"{time.month}/{time.day}/{time:%Y %I:%M:%S %p}",
    "month names": "{:%d-%b-%Y %H:%M:%S}".format,
    "in words": "{:%A, %B %d, %Y at %I:%M:%S %p}".format,
    "compact": "{:%Y%m%d%H%M%S}".format,
    "serial": lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.15g}",
    "unix": lambda time: str(unix(time)),
    "unix ms": lambda time: str(unix(time) * 1000),
}
NUMBERS = {
    "plain": str,
    "decimal comma": lambda value: swapped(str(value)),
    "thousands": "{:,.2f}".format,
    "thousands points": lambda value: swapped(f"{value:,.2f}"),
    "thousands spaces": lambda value: swapped(f"{value:,.2f}").replace(".", "\xa0"),
    "money": "${:,.2f}".format,
    "exponent": "{:.10E}".format,
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
DRESSINGS = {
    "as it is": lambda text, separator: text,
    "crlf": lambda text, separator: text.replace("\n", "\r\n"),
    "cr": lambda text, separator: text.replace("\n", "\r"),
    "no last line end": lambda text, separator: text.rstrip("\n"),
    "sep line": lambda text, separator: f"sep={separator}\n{text}",
    "titles": lambda text, separator: f"Prix à la clôture, 2024{separator}\nInterval{separator}60\n\n{text}",
    "comments": lambda text, separator: "# made 2024-01-01\n" + text.replace("\n", "\n# a remark, at 5\n", 3),
    "empty rows": lambda text, separator: "\n" + text.replace("\n", f"\n\n{separator}\n"),
    "footer": lambda text, separator: f"{text}Total{separator}123\n\nSource: an exchange\n(5 rows)\n",
    "trailing separator": lambda text, separator: text.replace("\n", separator + "\n"),
    "header again": lambda text, separator: text + text.partition("\n")[0],
}


def forms(points):
    """The series in files that each differ from the plainest in one way."""
    plain = written(points)
    yield from ((name, written(points, date=date)) for name, date in DATES.items())
    yield from ((name, written(points, number=number, separator=";")) for name, number in NUMBERS.items())
    yield from ((name, ("Clôture\n" + plain).encode(name)) for name in ENCODINGS)
    yield from ((name, dress(plain, ",")) for name, dress in DRESSINGS.items())
    yield from ((repr(separator), written(points, separator=separator)) for separator in "\t| ")
    yield "quoted", written(points, quote=True)
    yield "capitals", written(points, head=("DATE", "CLOSE"))
    yield "no header", written(points, head=())
    yield "reversed", written(points[::-1])
    yield "date and time", "Date,Time,Close\n" + plain.partition("\n")[2].replace(" ", ",")
    yield "index", "".join(f"{row - 1 if row else ''},{line}\n" for row, line in enumerate(plain.splitlines()))
    yield "long", "stream,time,value\n" + "".join(f"Close,{line}\n" for line in plain.splitlines()[1:])
    yield "json lines", "\n".join(json.dumps({"Date": str(time), "Close": value}) for time, value in points)
