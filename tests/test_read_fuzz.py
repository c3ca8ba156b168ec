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
        (
            "W,M,NR,BE / freq,sex,unit,geo\\TIME_PERIOD\t2020-W52 \t2020-W53 \t2021-W01 \t2020-W99 "
            "\t2021-W02 / W,F,NR,BE\t1047 \t1111 \t1133 p\t: \t: "
            "\nW,F,NR,SE\t1126 \t1063 \t1105 p\t3 \t: ",
            {"absent": "zero", "header": [1, 2, 3]},
        ),
        ("Data extracted on 1 May from [ESTAT] / TIME,2019,2020 / 2019 / Belgium,5,6", {}),
    ],
    ids=["no values", "every column listed", "no rows", "no dated row", "a key named as a time"],
)
def test_files_that_once_crashed_are_refused(tmp_path, text, options):
    assert fuzz.attempt(write(tmp_path, text), options) == "refused"
