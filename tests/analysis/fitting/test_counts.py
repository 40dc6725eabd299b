"""Tables of counts as people save them, and what their columns measure."""

import numpy as np
import pandas
import pytest

from patchdash import ModelError, load_model
from patchdash.analysis.fitting.counts import load_counts, read_counts
from patchdash.analysis.fitting.matching import target_of

SAME = {
    "plain": "year,hare,lynx\n1900,30.5,4\n1901,1200,\n1903,70,9.8",
    "German Excel": "Jahr;hare;lynx\n1900;30,5;4\n1901;1.200;\n1903;70;9,8\n;;\n",
    "titled": "Pelts, all\n\nyear,hare,lynx\n,(k),(k)\n1900,30.5,4\n1901,1200,NA\n1903,70,9.8\nSource: HBC",
    "R write.csv": '"","year","hare","lynx"\n"1",1900,30.5,4\n"2",1901,1200,NA\n"3",1903,70,9.8',
    "R write.table": '"year" "hare" "lynx"\n"1" 1900 30.5 4\n"2" 1901 1200 NA\n"3" 1903 70 9.8',
    "pasted, newest first": "hare\tlynx\tYear\n70\t9.8\t1903\n1,200\t-\t1901\n30.5\t4\t1900",
    "long": "t,species,count,nets\n1900,hare,30.5,1\n1900,lynx,4,1\n1901,Hare,1200,2\n1903,lynx,9.8,1\n1903,hare,70,1",
    "years along the top": "species,1900,1901,1903\nhare,30.5,1200,70\nlynx,4,,9.8",
    "winters, with remarks": "winter,hare,lynx,remark\n1900/01,30.5,4,cold\n1901/02,1200,,\n1903/04,70,9.8,mild",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_every_layout_gives_the_same_counts(text):
    counts = read_counts(text)
    assert (counts.columns, counts.t.tolist(), counts.origin) == (("hare", "lynx"), [0, 1, 3], 1900)
    np.testing.assert_array_equal(counts.values, [[30.5, 4], [1200, np.nan], [70, 9.8]])


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-02-03", "2020-03-14"),
        ("3/2/2020", "14/3/2020"),
        ("2/3/20", "3/14/20"),
        ("03.02.2020", "14.03.2020"),
        ("3-Feb-20", "14-Mar-20"),
        ("February 3, 2020", "March 14, 2020"),
        ("20200203", "20200314"),
        ("2020-02-03T06:00:00Z", "2020-03-14T08:00:00+02:00"),
    ],
    ids=lambda dates: dates[1],
)
def test_dates_are_counted_in_the_stated_unit(dates):
    text = "when;n\n{};1\n{};2".format(*dates)
    assert read_counts(text).t.tolist() == [0, 40] and "days since 2020-02-03" in read_counts(text).notes[0]
    assert read_counts(text, "weeks").t[1] == pytest.approx(40 / 7)


def test_a_year_a_month_and_a_patch_in_columns_of_their_own():
    counts = read_counts("year,month,patch,prey,predator\n2020,1,1,5,1\n2020,1,2,6,2\n2020,2,1,7,3\n2020,2,2,8,4")
    assert counts.t.tolist() == [0, 31] and counts.values.tolist() == [[5, 6, 1, 2], [7, 8, 3, 4]]
    assert [target_of(load_model("feng"), name) for name in counts.columns] == [("N1",), ("N2",), ("P1",), ("P2",)]


def test_replicates_are_all_kept():
    assert read_counts("t,n\n0,1\n0,2\n1,3\n1,4").values.ravel().tolist() == [1, 2, 3, 4]


def test_a_first_row_with_no_count_still_starts_the_clock():
    assert read_counts("t,n\n0,\n1,3\n2,4").t.tolist() == [0, 1, 2]


def test_a_row_without_a_time_is_not_dropped_in_silence():
    assert read_counts("year,n\n19OO,1\n1901,3\n1902,4\nTotal,8").notes == tuple(
        f"Line {line} has no time, so it was left out." for line in (2, 5)
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,n\n01/02/2024,1\n01/03/2024,2", "Line 2: .* day or the month"),
        ("t,n\n2024-02-30,1\n2024-03-01,2", "no such date"),
        ("t,n\n0,1\n1,2\n2,<5", "Line 4: '<5'"),
        ("t,n,m\n0,1,1\n,2,2\n2,3,3", "Line 3: The time is missing"),
        ("t;n\n0;1,250\n1;2", "ambiguous"),
        ("t,n\n0,1\n1,2,5\n2,3", "Line 3: .* 3 cells"),
        ("t,n,n\n0,1,1\n1,2,2", "Two columns"),
        ("t,n\n0,1", "two times"),
        ("hello", "No counts"),
    ],
)
def test_a_fault_is_named(text, words):
    with pytest.raises(ModelError, match=words):
        read_counts(text)


def test_frames_and_files(tmp_path):
    frame = pandas.DataFrame(
        {"lièvre": [1.234, None, 3]}, pandas.to_datetime(["2020-01-01", "2020-01-02", "2020-01-04"])
    )
    (tmp_path / "a.csv").write_text(frame.to_csv(), "cp1252")
    for counts in (load_counts(frame), load_counts(tmp_path / "a.csv")):
        assert (counts.columns, counts.t.tolist(), counts.values[0, 0]) == (("lièvre",), [0, 1, 3], 1.234)


@pytest.mark.parametrize(
    ("heading", "target"),
    [("N1+N2", "N1 N2"), ("Total predators", "P1 P2"), ("prey_2", "N2"), ("N1 (per ha)", "N1"), ("patch 1", None)],
)
def test_a_heading_names_a_state_or_a_total(heading, target):
    assert target_of(load_model("feng"), heading) == (target and tuple(target.split()))
