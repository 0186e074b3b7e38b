import csv
import gzip
import random
from datetime import datetime, timedelta

import pytest

from service.core.problems import Problem
from tests.service.sources.formats.table.tables import (
    DATES,
    DRESSINGS,
    ENCODINGS,
    NUMBERS,
    forms,
    read,
    table_of,
    written,
)
from tests.shared_data import shared


def some_points(chance, size=12):
    start = datetime(chance.randint(1990, 2025), chance.randint(1, 12), 13)
    times = [start] + [start + timedelta(seconds=chance.randrange(10**8)) for _ in range(size)]
    return [(time, round(chance.uniform(-1, 1) * 10 ** chance.randint(1, 7), 2)) for time in sorted(times)]


def assert_all_forms_read_as(points):
    for form, file in forms(points):
        [series] = read(file).values()
        assert sorted(series) == points, form


def test_a_series_reads_the_same_in_every_form():
    assert_all_forms_read_as(some_points(random.Random(1)))


def test_brent_reads_the_same_in_every_form():
    _, *rows = csv.reader(shared("data/brent.csv").read_text().splitlines())
    assert_all_forms_read_as([(datetime.fromisoformat(day), float(close)) for day, close in rows])


def test_the_commodities_are_six_streams_with_the_day_first():
    path = shared("data/commodities_day_first.csv")
    expected = {}
    for product, day, price in list(csv.reader(path.read_text().splitlines()))[1:]:
        expected.setdefault(product, []).append((datetime(*map(int, day.split("-")[::-1])), float(price)))
    assert len(expected) == 6
    assert read(path.read_bytes()) == expected


def test_forms_can_be_combined_and_read_in_blocks_of_any_size():
    for seed in range(150):
        chance = random.Random(seed)
        points = some_points(chance)
        chance.shuffle(points)
        date, number, dress = (chance.choice(list(each.values())) for each in (DATES, NUMBERS, DRESSINGS))
        separator = chance.choice(",;\t|")
        text = dress(written(points, date, number, separator, quote=chance.random() < 0.3), separator)
        assert read(text.encode(chance.choice(ENCODINGS)), chance.choice([3, 100])) == {"Close": points}, text


def test_what_the_first_rows_leave_open_is_settled_by_the_last():
    file = "date;a;b\n" + "01/02/2024;1,234;\n" * 21_000 + "01/13/2024;1,234.5;7\n"
    series = read(file)
    assert series["a"][0] == (datetime(2024, 1, 2), 1234)
    assert series["b"][-1] == (datetime(2024, 1, 13), 7)
    assert [len(block["a"][1]) for block in table_of(file).blocks(10_000)] == [10_000, 10_000, 1001]


def test_a_gzip_file_is_read():
    assert read(gzip.compress(b"a\n1\n2\n")) == {"a": [1, 2]}


_SCRAPS = [
    *',;\t\n\r" #-:/.{}[]eTZ',
    "\0",
    "9" * 30,
    "1e999",
    "time",
    "stream",
    "null",
    "é",
    "²",
    "٣",
    "\n\n",
    "Mar",
    "pm",
]
_OPTIONS = [
    *[{}] * 10,
    *({"header": given} for given in (True, False)),
    *({"separator": given} for given in ("none", "space", ",")),
    *({"time_numbers": given} for given in ("unix", "serial", "year", "compact")),
    *({option: given} for option in ("time_column", "stream_column") for given in ("1", "2", "1+2", "none")),
    *({"encoding": given} for given in ("utf-16", "cp932", "hex")),
    {"column": ["2"]},
    {"tz": "Europe/Berlin"},
    {"decimal": ","},
    {"skip_lines": 2},
]


def damaged(chance, data):
    for _ in range(chance.randint(1, 5)):
        at = chance.randint(0, len(data))
        scrap = chance.choice([chance.choice(_SCRAPS).encode()] * 6 + [b"", chance.randbytes(2)])
        data = data[:at] + scrap + data[at + chance.choice([0, 0, 1, 1, 5, 30]) :]
    return data


def test_any_bytes_give_a_table_that_can_be_read_or_a_problem():
    assert_survives_damage(seed=0, files=800)


def assert_survives_damage(seed, files):
    chance = random.Random(seed)
    seeds = [file.encode() if isinstance(file, str) else file for _, file in forms(some_points(chance, 2))]
    seeds += [b"", b"1\n2\n", b"1,2\n3,4\n", b'{"values":[1],"times":[2]}\n3', b"PK\3\4", gzip.compress(b"1")] * 3
    outcomes = set()
    for _ in range(files):
        data, options = damaged(chance, chance.choice(seeds)), chance.choice(_OPTIONS)
        try:
            table = table_of(data, **options)
        except Problem as problem:
            outcomes.add(problem.code)
            continue
        except Exception as error:
            pytest.fail(f"{error!r} from {data!r} with {options}")
        assert {name for block in table.blocks() for name in block} == set(table.series), (data, options)
        outcomes.add("read")
    assert {"read", "invalid_file", "invalid_time", "invalid_value", "ambiguous_file"} <= outcomes
