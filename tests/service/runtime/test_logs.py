import logging

from service.runtime.logs import TextFormatter


def test_a_plain_line_has_the_fields_and_stays_one_line():
    record = logging.makeLogRecord({"msg": "a stream was deleted", "levelname": "INFO", "fields": {"stream": "a\nb"}})
    assert TextFormatter().format(record).endswith(" INFO a stream was deleted stream='a\\nb'")
