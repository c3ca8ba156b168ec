"""Every refusal has a case, and the flags that it prints lead to the right total."""

import json
import re
import shlex

import pytest
from click.testing import CliRunner

import excess_deaths as ed
from excess_deaths._cli import main
from excess_deaths._reading.messages import WORDING
from tests.reading import write

pytestmark = pytest.mark.filterwarnings("ignore::excess_deaths.DataWarning")

FLAG = r"""--cumulative|--[a-z-]+ (?:"[^"]*"|'[^']*'|\S*[^\s.,;])"""
MONTHS = " / ".join(f"{month},10" for month in (10, 11, 12, 1, 2))
PEOPLE = "dod,age,{} / 2020-01-01,70,{} / 2020-01-01,20,{}"

# The file, the flags that were given (a population follows a +), and the right total.
ADVISED = {
    "no-header": ("2019,5 / 2020,6", "", 11),
    "second-table": ("year,deaths / 2019,5 / 2020,6 / year,births / 2017,7 / 2018,8", "", 11),
    "no-column": ("Jaro,deaths / 2019,5 / 2020,6", "", 11),
    "no-counts": ("year,expected,antal / 2019,4.5,5 / 2020,5.5,6", "", 11),
    "several-columns": ("year,deaths,total deaths / 2020,5,6", "", 5),
    "other-subject": ("Population of Utopia / year,n / 2020,500", "", 500),
    "same-heading": ("year,male,female,male,female / 2020,5,6,0.1,0.2", "", 11),
    "numbered-columns": ("year,1,2,3,4 / 2020,10,20,30,40", "", 100),
    "column-among-counts": ("year,0-64,Beds,65+ / 2020,5,300,6", "", 11),
    "rows-by-remark": ("year,kind,deaths / 2020,expected,96 / 2020,observed,100", "", 100),
    "repeats": ("year,by,deaths / 2019,1.5,4 / 2019,2.5,7 / 2020,1.5,6", "", 10),
    "mixed-units": ("date,region,deaths / 2020,A,9 / 2020-01,B,1 / 2020-02,B,2", "", 9),
    "unclear-mark": ("year;deaths / 2019;1.234 / 2020;1.301", "", 2535),
    "not-a-number": ("year,deaths / 2018,5 / 2019,too few / 2020,6 / 2021,n.d.", "", 11),
    "negative": ("year,deaths / 2018,5 / 2019,-99 / 2020,6", "", 11),
    "no-year": ("month,deaths / Jan,5 / Feb,6", "", 11),
    "days-with-no-year": ("date,n / Jan-01,1 / Jan-02,2 / Jan-03,3 / Jan-04,5", "", 11),
    "other-days": ("year,week,dates,n / 2020,1,28 Dec - 3 Jan,5 / 2020,2,4 Jan - 10 Jan,6", "", 11),
    "year-above": ("period,deaths / January,5 / February,6", "", 11),
    "doubtful-total": ("year,place,n / 2020,A,2 / 2020,B,3 / 2020,Total AB,5 / 2020,C,6", "", 11),
    "small-total": ("year,place,n / 2020,A,5 / 2020,B,6 / 2020,Total,1", "", 11),
    "not-a-date": ("date,deaths / 2020-02-27,5 / 2020-02-28,6 / soon,1", "", 11),
    "unknown-format": ("date,deaths / 2020年01月,5 / 2020年02月,6", "", 11),
    "unclear-order": ("date,deaths / 01/02/2020,5 / 02/02/2020,6", "", 11),
    "no-such-week": ("year,week,deaths / 2014,53,5 / 2015,1,6 / 2020,53,1", "--weeks iso", 12),
    "no-week-53": ("year,week,deaths / 2015,52,5 / 2016,1,6", "", 11),
    "start-or-end": ("date,deaths / 2020-01-12,5 / 2020-01-19,6", "", 11),
    "one-season": (f"month,deaths / {MONTHS}", "--columns year=2019", 50),
    "other-season": (
        "season,week,deaths / 2019-20,51,1 / 2019-20,52,2 / 2019-20,1,4",
        "--columns year=2015",
        7,
    ),
    "other-year": (
        "month,Deaths 2019 / 1,5 / 2,6",
        "--columns year=2020 --columns 'deaths=Deaths 2019'",
        11,
    ),
    "year-differs": ("year,date,deaths / 2015,2020-01-01,5 / 2015,2020-01-02,6", "", 11),
    "heading-year": (
        "date,deaths_2019,deaths_2020 / 2020-01-01,1,5 / 2020-01-02,2,6",
        "--columns deaths=deaths_2019",
        11,
    ),
    "heading-sex": ("year,sex,male_n / 2020,M,5 / 2020,F,6", "--columns deaths=male_n", 5),
    "not-counts": ("year,unit,deaths / 2019,thousands,5 / 2020,thousands,6", "", 11),
    "other-unit": ("year,unit,deaths / 2018,number,5 / 2019,number,6 / 2020,per 1000,9", "", 11),
    "other-length": ("week,days,deaths / 2019-W51,7,11 / 2019-W52,9,14", "", 11),
    "other-lengths": ("week,days,deaths / 2019-W50,5,5 / 2019-W51,5,6", "", 11),
    "age-unit": (PEOPLE.format("age_unit", "y", "z"), "", 2),
    "some-alive": (PEOPLE.format("outcome", "Died", "Transferred"), "", 1),
    "ids-repeat": ("id,dod,cause / 1,2020-01-01,a / 1,2020-01-01,b / 2,2020-01-02,a", "", 2),
    "overlap": ("year,group,n / 2020,0-64,5 / 2020,65+,6 / 2020,Town,4 / 2020,Land,7", "", 11),
    "parts-exceed": ("year,region,deaths / 2020,A,10 / 2020,B,20 / 2020,Total,25", "", 25),
    "spoilt-ages": ("year,age,deaths / 2020,0,1 / 2020,04-Jan,4 / 2020,65+,6", "", 11),
    "not-a-band": ("year,age,deaths / 2020,0-64,5 / 2020,65+,6 / 2020,of which 85+,3", "", 11),
    "bands-overlap": ("year,age,deaths / 2020,0-64,5 / 2020,60-69,3 / 2020,65+,6", "", 11),
    "bands-misprinted": ("year,0-39,40-45,45-49,50+ / 2020,1,2,3,5", "", 11),
    "all-partial": ("year,sex,deaths / 2019,f,5 / 2020,m,6", "--columns sex=", 11),
    "no-population": (
        "year,region,deaths / 2020,A,5 / 2020,B,6 / 2020,C,9 + region,population / A,900 / B,900",
        "",
        11,
    ),
    "population-finer": ("year,deaths / 2020,11 + region,population / A,900 / B,900", "", 11),
    "ages-apart": (
        "year,age,deaths / 2020,0-64,5 / 2020,65+,6 + age,population / 20-64,900 / 65+,900",
        "",
        11,
    ),
    "beyond-population": (
        "year,deaths / 2012,5 / 2013,6 / 2020,9 + year,population / 2011,900 / 2012,900",
        "",
        11,
    ),
    "covariate-differs": (
        "year,sex,heat,deaths / 2020,f,1,11 / 2020,m,2,6",
        "--columns sex= --covariates heat",
        11,
    ),
}

# No option can mend these: the file or the options that were given must change.
UNAIDED = {
    "bad-option": ("year,deaths / 2020,5", {"absent": "none"}),
    "bad-share": ("year,deaths / 2020,5", {"completeness": {"2020": 90}}),
    "bad-range": ("year,deaths / 2020,5", {"completeness": {"2021": 0.9}}),
    "no-such-header": ("year,deaths / 2020,5", {"header": 7}),
    "no-such-column": ("year,deaths / 2020,5", {"columns": {"deaths": "x"}}),
    "no-such-key": ("year,deaths / 2020,5", {"where": {"x": "y"}}),
    "no-such-label": ("year,sex,deaths / 2020,f,5", {"where": {"sex": "m"}}),
    "no-such-time": ("year,deaths / 2020,5", {"where": {"year": 2010}}),
    "no-such-covariate": ("year,deaths / 2020,5", {"covariates": "heat"}),
    "nothing-left": ("year,sex,deaths / 2020,f,5", {"where": {"sex": "not f"}}),
    "no-rows": ("year,deaths", {}),
    "no-dated-count": ("year,deaths / soon,few", {}),
    "no-count-left": ("year,deaths / 2020,NA", {}),
    "no-dates": ("year,deaths / unknown,5", {}),
    "open-quote": ('year,deaths,note / 2018,5,"a / 2019,6,b / 2020,7,c', {}),
    "long-line": ("year,deaths / 2019,1,234 / 2020,1,301", {}),
    "split-number": ("year,deaths,note / 2018,990, / 2019,1,004 / 2020,980,", {}),
    "stray-unit": ("year,deaths / 2017,5 / 2018 1,6 / 2019,7", {}),
    "two-marks": ("year;deaths / 2019;1.5 / 2020;1,5", {}),
    "not-a-measurement": ("year,deaths,heat / 2020,5,hot", {"covariates": "heat"}),
    "other-format": ("date,n / 01|02|2020,5 / 02/02/2020,6", {"date_format": "%d|%m|%Y"}),
    "two-dates": ("week,deaths / 28/12/2019 - 03/01/2020,5", {}),
    "unclear-spacing": ("date,deaths / 2020-01-06,5 / 2020-02-03,6 / 2020-03-02,7", {}),
    "not-january": ("year,deaths / 2018/19,5 / 2019/20,6", {}),
    "fiscal-years": ("fy,month,n / 2018,4,5 / 2019,4,6", {"columns": {"year": "fy"}}),
    "band-too-small": ("year,0-141),15-64,65+ / 2020,4,90,400", {}),
    "other-period": ("quarter,deaths / Mar-2019,5 / Jun-2019,6", {}),
    "year-of-day": ("year,week,deaths / 2019,51,5 / 2019,52,5 / 2019,1,6", {}),
    "odd-week": ("year,week,deaths / 2020,52,5 / 2021,53,6", {}),
    "half-swapped": ("date,n / 2020-10-01,5 / 2020-11-01,5 / 2020-12-01,5 / 13/01/2020,6", {}),
    "totals-fall": (
        "month,n / " + " / ".join(f"2020-0{n},{100 + n % 2}" for n in range(1, 9)),
        {"cumulative": True},
    ),
    "unclear-seasons": ("season,week,deaths / 2019-20,1,5 / 2019-20,2,6", {}),
    "records-mixed": ("dod / 2020-01-01 / 2020-01-02 / 2020-03", {}),
    "records-covariate": ("dod,heat / 2020-01-01,5", {"covariates": "heat"}),
    "records-cumulative": ("dod / 2020-01-01 / 2020-01-01", {"cumulative": True}),
    "totals-plunge": ("month,n / 2020-05,400 / 2020-06,500 / 2020-07,90", {"cumulative": True}),
    "no-differences": ("month,n / 2020-05,400 / 2020-07,600", {"cumulative": True}),
    "covariate-taken": ("year,deaths,a / 2020,5,1", {"covariates": "a", "where": {"a": 1}}),
    "covariate-wide": ("heat,2019,2020 / 3,5,6", {"covariates": "heat"}),
}
# These need frames, several files or a lower limit, and are tested beside their like.
ELSEWHERE = {
    *("no-source", "series", "frame-option", "frame-empty", "parts-differ", "records-and-counts"),
    *("too-many-cells", "too-many-rows", "too-many-records"),
    *("covariate-needed", "covariate-stratum", "covariate-lacking"),
    *("no-such-file", "unreadable", "empty-file", "other-kind", "damaged", "damaged-text"),
    *("no-sheets", "no-such-sheet", "several-sheets", "sheets-in-archive", "odd-compression"),
    *("too-large", "no-memory", "two-years"),
}


def inspect(*words):
    return CliRunner().invoke(main, ["inspect", "--format", "json", *map(str, words)])


def advice(message):
    """The first run of flags with values in a refusal."""
    message = message.replace(" and name them, as with", "")
    runs = (run[0] for run in re.finditer(f"(?:(?:{FLAG}) ?)+", message))
    return next(shlex.split(run) for run in runs if re.search(r"=|\d|\"|iso|mmwr|zero|dmy", run))


def test_every_refusal_has_a_case():
    assert sorted([*ADVISED, *UNAIDED, *ELSEWHERE]) == sorted(WORDING["refusal"])


@pytest.mark.parametrize("code", ADVISED)
def test_the_advice_leads_to_the_right_total(tmp_path, code):
    text, given, total = ADVISED[code]
    deaths, _, people = text.partition(" + ")
    words = [write(tmp_path, deaths)]
    words += ["--population", write(tmp_path, people, "people.csv")] if people else []
    given = shlex.split(given)
    refused = inspect(*words, *given)
    wording = max(re.split(r"{.*?}|`.*?`", WORDING["refusal"][code]), key=len)
    assert refused.exit_code == 2 and wording in refused.stderr
    advised = advice(refused.stderr)
    # Advice on a part that was named takes its place.
    keys = [text.partition("=")[0] for text in advised[1::2] if "=" in text]
    pairs = zip(given[::2], given[1::2], strict=True)
    stale = [] if code == "covariate-differs" else keys
    kept = [word for pair in pairs if pair[1].partition("=")[0] not in stale for word in pair]
    followed = inspect(*words, *kept, *advised)
    assert followed.exit_code == 0, (advised, followed.stderr)
    assert sum(row["deaths"] for row in json.loads(followed.stdout)["rows"]) == total


@pytest.mark.parametrize("code", UNAIDED)
def test_what_no_option_can_mend_is_refused_by_its_cause(tmp_path, code):
    text, options = UNAIDED[code]
    with pytest.raises(ed.DataError) as error:
        ed.read_deaths(write(tmp_path, text), **options)
    assert error.value.note.code == code


@pytest.mark.parametrize("label", ["a b", "it's", 'say "x"', "$HOME", "`id`", "a;b"])
def test_a_label_in_advice_is_one_word_to_a_shell_and_a_string_to_python(tmp_path, label):
    quoted = label.replace('"', '""')
    path = write(tmp_path, f'year,type,deaths / 2020,"{quoted}",5 / 2020,other,6')
    with pytest.raises(ed.DataError) as error:
        ed.read_deaths(path)
    assert f"where={ {'type': label}!r}" in str(error.value)
    said = error.value.note.with_keywords({"where": "--where"})
    assert shlex.split(re.search("as with (.*); or if", said)[1]) == ["--where", f"type={label}"]
