import io
from datetime import date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest
from pyarrow import parquet

from service.sources.formats.table.rows import parquet as reader
from tests.service.sources.formats.table.tables import read, refusal

TIMES = [datetime(2024, 1, 1, 10, 0, 0, 250), datetime(2024, 7, 1)]


def file_of(**columns):
    parquet.write_table(pa.table(columns), file := io.BytesIO(), row_group_size=1)
    return file.getvalue()


@pytest.mark.parametrize("kind", [pa.timestamp("us"), pa.timestamp("ns", "Asia/Tokyo")])
def test_times_and_values_are_read_exactly(kind):
    file = file_of(time=pa.array(TIMES, kind), a=[0.1 + 0.2, None], b=[1.234, 1e-300], c=[Decimal("1.250"), Decimal(2)])
    values = {"a": [0.1 + 0.2, None], "b": [1.234, 1e-300], "c": [1.25, 2]}
    assert read(file) == {name: list(zip(TIMES, each, strict=True)) for name, each in values.items()}


def test_a_long_table_with_nested_columns_is_read():
    days, names = [date(2024, 1, 1)] * 2, pa.array(["x", "y"]).dictionary_encode()
    file = file_of(day=days, sensor=names, v=[{"mean": 1}, {"mean": 2}], tags=[["a"], []])
    assert read(file) == {"x": [(datetime(2024, 1, 1), 1)], "y": [(datetime(2024, 1, 1), 2)]}


def test_a_damaged_file_is_refused():
    assert "damaged" in refusal(file_of(a=[1.5])[:-20], "invalid_file").detail


def test_without_the_extra_the_refusal_says_what_to_install(monkeypatch):
    monkeypatch.setattr(reader, "find_spec", lambda _: None)
    assert "pip install pyarrow" in refusal(file_of(a=[1.5]), "invalid_file").detail
