"""Errors hold options as data."""

import pickle

import pytest

from ipi_npi.base.errors import InputError, Message, OptionName, Spelling

HOT = OptionName("hot", unit="K", tag="temperature")


@pytest.mark.parametrize(
    ("spelling", "expected"),
    [
        (Spelling.FLAG, "{a}.xml: --hot is not --hot 5"),
        (Spelling.KEYWORD, "{a}.xml: hot_K is not hot_K=5"),
        (Spelling.TAG, "{a}.xml: <temperature> is not <temperature>5</temperature>"),
    ],
)
def test_an_error_keeps_its_options_through_wrapping_and_pickling(spelling, expected):
    inner = InputError(Message("{hot} is not {setting}", hot=HOT, setting=HOT.set_to(5)))
    outer = InputError(Message("{path}: {reason}", path="{a}.xml", reason=inner.message), "bath")
    copy = pickle.loads(pickle.dumps(outer))
    assert type(copy) is InputError
    assert copy.where == ("bath",)
    assert copy.spelled(spelling) == expected


def test_plain_text_stays_as_it_is():
    assert InputError("{hot} and --hot").spelled(Spelling.KEYWORD) == "{hot} and --hot"
