"""How to read a file. Each option is needed only where the file leaves it open."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

_Epoch = Literal["julian", "mjd", "matlab", "dotnet", "filetime", "labview", "ntp"]


class TableOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    column: list[str] = Field(
        [],
        description="A series to read: a column's header or its number from 1, or a stream of a long table. "
        "Repeatable. Default: all.",
    )
    time_column: str | None = Field(
        None, description="The column of times; `Date+Time` joins two, and `none` says that there is none."
    )
    stream_column: str | None = Field(
        None, description="The column that names each row's stream; `Site+Sensor` joins two, and `none` uses none."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in dates like 01/02/2024."
    )
    time_numbers: Literal["unix", "serial", "year", "compact", _Epoch] | None = Field(
        None, description="What times written as numbers are: `serial` is a spreadsheet's days, `compact` is 20240131."
    )
    start_date: date | None = Field(
        None, description="The date of the first row, such as 2026-01-31, for times that have no date or no year."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, for numbers like 1,234.")
    separator: str | None = Field(None, description="The character between cells, or `tab`, `space` or `none`.")
    encoding: str | None = Field(None, description="The text encoding, such as utf-8 or cp1252.")
    header: bool | None = Field(None, description="Whether the table's first row names the columns.")
    skip_lines: int = Field(0, ge=0, le=10**9, description="How many lines to pass over at the top.")
    missing: list[str] = Field(
        [], description="A further spelling of a missing value, such as -999. `not -999` keeps that number. Repeatable."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook: its name, or its number from 1.")
    tz: str | None = Field(None, description="The zone of times that name none. Default: UTC.", examples=["Asia/Tokyo"])
    precision: Literal["s", "ms", "us", "ns"] | None = Field(
        None, description="The unit of Unix times. By default their size tells."
    )
