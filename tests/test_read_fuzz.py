"""A few of the fuzzer's cases. `python -m tools.fuzz` runs many more."""

from collections import Counter

import pytest

from tests.reading import FORMATS, write
from tools import fuzz


def test_a_damaged_file_is_read_or_refused(tmp_path):
    outcomes = Counter(fuzz.attempt(*fuzz.write_case(seed, tmp_path)) for seed in range(80))
    assert set(outcomes) == {"read", "refused"}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("TIME_PERIOD,OBS_VALUE_X,geo / 2019,5,SE", {}),
        ((FORMATS / "hmd_deaths.txt").read_text(), {"columns": {"date": "*"}}),
        ("Sterbefälle nach Wochen / Jahr,Alter,Kalenderwoche / 2019,0-30,51,52 / ", {}),
    ],
    ids=["no values", "every column listed", "no rows"],
)
def test_files_that_once_crashed_are_refused(tmp_path, text, options):
    assert fuzz.attempt(write(tmp_path, text), options) == "refused"
