import pytest

from calibration.cli.numerals import parse_number


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("1234", 1234, 1234),
        ("1,234", 1234, 1.234),
        ("1.234", 1.234, 1234),
        ("0,234", None, 0.234),
        ("1,234,567.5", 1234567.5, None),
        ("1.234.567,5", None, 1234567.5),
        ("12,34,567", 1234567, None),
        ("1\u202f234,5", None, 1234.5),
        ("1'234.5", 1234.5, None),
        ("\u22122.5E+03", -2500, None),
        ("7.1%", 0.071, None),
        (" 7,1\xa0% ", None, 0.071),
        ("-$1,200.50", -1200.5, None),
        ("\uff11\uff12\uff0e\uff15", 12.5, None),
        (".5", 0.5, None),
        *[(bad, None, None) for bad in ("-", "%", "1,23,4", "1 2", "1_000", "(12)", "<5", "1e")],
    ],
)
def test_each_decimal_mark_gives_one_reading_or_none(text, point, comma):
    assert (parse_number(text, "."), parse_number(text, ",")) == (point, comma)
