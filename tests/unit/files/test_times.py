"""Times and replicates as people record them. The dates are 0, 30 and 90 days apart."""

import numpy as np
import pytest

import qlecore as qle

FASTA = b">a\nAC\n>b\nAT\n>c\nGT\n"
DAYS = {"generation_days": 3}


def by_sheet(text, fasta=FASTA, **options):
    return qle.read_series(fasta, sample_sheet=text.encode(), **options)


def samples(series):
    timing, sizes = series.timing, map(len, series.sequences.snapshots)
    names = [timing.names[k] if timing.names[1:] else "1" for k in timing.replicates]
    return list(zip(names, timing.times.round(1).tolist(), sizes, strict=True))


def titled(*titles):
    return "".join(f">{title}\n{'AG'[k % 2]}C\n" for k, title in enumerate(titles)).encode()


THREE = [("1", 0, 1), ("1", 10, 1), ("1", 30, 1)]


@pytest.mark.parametrize(
    "sheet",
    [
        "sample,time\na,20230110\nb,20230209\nc,20230410",
        "strain,num_date\na,2023.0247\nb,2023.1069\nc,2023.2713",
        "id;year\na;2023,0247\nb;2023,1069\nc;2023,2713",
        "day,month,year,name\n10,1,2023,a\n9,February,2023,b\n10.0,04,2023,c",
        "#SampleID\tcollection_date\n#q2:types\tx\na\t10-Jan-2023\nb\tFeb 9, 2023\nc\t2023/4/10",
        "name,date\na,2023-01-10T23:00-01:00\nb,2023-02-10T00:00Z\nc,2023-04-11 0:00",
        "Release_Date,Accession,Collection_Date,Host\n2024-01-01,a,2023-01-10,Homo sapiens\n"
        "2024-01-01,b,2023-02-09,\n2024-01-01,c,2023-04-10,Homo sapiens",
        "sample,Time (hours)\na,0\nb,720\nc,2160",
        "sample,generation,days post infection\na,0,0\nb,1,30\nc,2,90",
        '"sample","day"\n"1","a",0\n"2","b",30\n"3","c",90',
    ],
)
def test_every_way_of_writing_times_in_a_sheet(sheet):
    series = by_sheet(sheet, **DAYS)
    assert (samples(series), series.sequences.notes) == (THREE, ())


@pytest.mark.parametrize(
    "titles",
    [
        ("a days: 0", "b days: 30", "c days: 90"),
        ("a_day=0", "b_day=30", "c_day=90"),
        ("a [date=2023-01-10]", "b [date=2023-02-09]", "c [date=2023-04-10]"),
        ("a|EPI_1|2023-01-10", "b|EPI_2|2023-02-09", "c|EPI_3|2023-04-10"),
    ],
)
def test_times_in_titles(titles):
    assert samples(qle.read_series(titled(*titles), **DAYS)) == THREE
    with pytest.raises(ValueError, match=r"generation_days=|give no times"):
        qle.read_series(titled(*titles))


@pytest.mark.parametrize(
    "times", [[20230110, 20230209, 20230410], ["2023-01-10", "20230209", "10-Apr-2023"]]
)
def test_dates_in_a_list(times):
    files = [b">a\nA\n", b">b\nG\n", b">c\nG\n"]
    assert samples(qle.read_series(files, times=times, **DAYS)) == THREE


def test_a_database_sheet_matches_by_the_column_that_fits():
    dates = ("2023-01-10", "2023-02-09", "2023-04-10")
    sheet = "Virus name\tAccession ID\tCollection date\n" + "".join(
        f"flu/New Town/{k}\tAB12345{k}\t{date}\n" for k, date in enumerate(dates)
    )
    for title in (
        "flu/New Town/{}|x|2020",
        "flu/New_Town/{}",
        "AB12345{}.1 Influenza A",
        "x|AB12345{}",
    ):
        assert samples(by_sheet(sheet, titled(*map(title.format, range(3))), **DAYS)) == THREE


def test_a_few_vague_dates_are_left_out_and_many_are_taken_as_their_middle():
    series = by_sheet("name,date\na,2023-01-10\nb,2023-02-XX\nc,2023-04-10", **DAYS)
    assert samples(series) == [THREE[0], THREE[2]]
    assert "line 3: left out 1 samples" in series.sequences.notes[0]
    series = by_sheet("name,date\na,2023-04\nb,May-2023\nc,?", **DAYS)
    assert samples(series) == THREE[:2]
    assert "give only a month, and are taken as its middle" in series.sequences.notes[1]


GROUPS = "sample,time,{}\na,0,{}\nb,5,{}\nc,10,{}\nd,15,{}"
TWO_GROUPS = [("x", 0, 1), ("x", 5, 1), ("y", 10, 1), ("y", 15, 1)]


@pytest.mark.parametrize("heading", ["Patient ID", "host", "subject", "population"])
def test_hosts_are_replicates(heading):
    sheet, fasta = GROUPS.format(heading, *"xxyy"), titled(*"abcd")
    assert samples(by_sheet(sheet, fasta)) == TWO_GROUPS
    assert by_sheet(sheet, fasta, columns={"replicate": None}).timing.names == ("1",)


def test_hosts_that_are_each_sampled_once_are_one_population():
    series = by_sheet("sample,time,population,mouse\na,0,A,m1\nb,10,A,m2\nc,30,A,m3")
    assert samples(series) == THREE
    assert "no 'mouse' is sampled twice" in series.sequences.notes[0]
    fasta = titled("a time=0 patient=p", "b time=10 patient=q", "c time=30 patient=r")
    with pytest.raises(ValueError, match=r"say columns=\{'replicate': None\}"):
        qle.read_series(fasta).timing.check()
    assert samples(qle.read_series(fasta, columns={"replicate": None})) == THREE


@pytest.mark.parametrize(("other", "value"), [("date", "2023-01-1"), ("day", "9"), ("year", "202")])
def test_a_time_goes_before_days_and_dates_unless_a_generation_has_a_length(other, value):
    rows = [
        (name, time, f"{value}{time // 10}") for name, time in zip("abc", (0, 10, 30), strict=True)
    ]
    sheet = f"sample,time,{other}\n" + "".join("{},{},{}\n".format(*row) for row in rows)
    fasta = titled(*(f"{name} time={time} {other}={more}" for name, time, more in rows))
    assert samples(by_sheet(sheet)) == samples(qle.read_series(fasta)) == THREE
    with pytest.raises(ValueError, match="is the time in the column 'time' or"):
        by_sheet(sheet, **DAYS)


def test_replicates_in_the_data_go_with_times_in_a_sheet():
    sheet = "sample,time\na,0\nb,5\nc,10\nd,15"
    fasta = titled(*(f"{name} patient={host}" for name, host in zip("abcd", "xxyy", strict=True)))
    table = b"id,p,q,host\na,1,0,x\nb,0,1,x\nc,1,1,y\nd,0,0,y\n"
    assert samples(by_sheet(sheet, fasta)) == samples(by_sheet(sheet, table)) == TWO_GROUPS


def test_columns_can_be_named_and_an_unknown_group_is_pointed_out():
    sheet, fasta = GROUPS.format("tank", *"xxyy"), titled(*"abcd")
    assert "columns={'replicate': 'tank'}" in by_sheet(sheet, fasta).sequences.notes[0]
    named = {"replicate": "Tank", "sample": "tube", "generation": "passage"}
    sheet = sheet.replace("sample,time", "tube,passage")
    assert samples(by_sheet(sheet, fasta, columns=named)) == TWO_GROUPS
    sheet = GROUPS.format("line,rep", "x,1", "x,1", "x,2", "y,2")
    assert by_sheet(sheet, fasta, columns={"replicate": "line+rep"}).timing.names == (
        "x 1",
        "x 2",
        "y 2",
    )


@pytest.mark.parametrize(
    ("sheet", "question"),
    [
        ("sample,timepoint,day\na,1,0\nb,2,5\nc,3,90", "is the time in the column 'timepoint' or"),
        ("sample,month,day\na,1,9\nb,2,5\nc,3,1", "is the time in the column 'day' or 'month'"),
        ("sample,time\na,2020.1\nb,2020.5\nc,2021", "are times such as 2021 years"),
        ("sample,date\na,2020.01\nb,2020.05\nc,2020.11", "a decimal year, or a year and a month"),
        ("sample,date\na,01/02/2020", "line 2: expected a date with the year first"),
        ("sample,date\na,43831", "line 2: expected a date with the year first"),
        ("sample,time\na,20200230", "line 2: there is no date '20200230'"),
        ("sample,time\na,5\nb,20200220", "line 3: the times mix dates and numbers"),
        ("id,time,line,rep\na,0,x,1\nb,1,x,2\nc,2,y,1", "is the replicate in the column 'line' or"),
        ("accession,time,host\na,0,cat\nb,1,dog\nc,2,cat", "a population of its own, or a species"),
        ("id,time,host\na,0,Ann\nb,1,ann.\nc,2,Bo", "are 'Ann' and 'ann.' one replicate or two"),
        ("sample,passage\na,0", "Which column has the time"),
    ],
)
def test_doubts_are_questions(sheet, question):
    with pytest.raises(ValueError, match=question):
        by_sheet(sheet, **DAYS)


def test_names_that_contradict_the_listed_times_are_refused():
    files, names = [b">a\nA\n", b">b\nG\n", b">c\nG\n"], ["day12.fa", "day3.fa", "day6.fa"]
    for times in ([3, 6, 12], [0, 10, 30]):
        with pytest.raises(ValueError, match=r"the names contradict the times: 'day12\.fa'"):
            qle.read_series(files, name=names, times=times)
    assert samples(qle.read_series(files, name=names, times=[30, 0, 10])) == THREE


@pytest.mark.parametrize(
    "order", [(0, 1, 2, 3, 4), (3, 4, 0, 1, 2), (3, 1, 0, 4, 2), (2, 3, 4, 1, 0)]
)
def test_a_heading_counts_wherever_it_stands(order):
    rows = ["time patient count a b", "0 0 1 1 0", "1 0 1 0 0", "0 1 1 0 1", "1 1 3 1 1"]
    table = "".join(",".join(row.split()[k] for k in order) + "\n" for row in rows)
    series = qle.read_series(table.encode())
    assert samples(series) == [("0", 0, 1), ("0", 1, 1), ("1", 0, 1), ("1", 1, 3)]
    assert series.sequences.names == ("a", "b")
    assert series.sequences.snapshots[0].tolist() == [[1, -1]]


@pytest.mark.parametrize("mark", ["h_{} time={}", "h freq={} time={}", "0_fr_{} gen={}"])
def test_frequencies_in_titles_weigh_the_records(mark):
    fasta = titled(*map(mark.format, (0.9, 0.1, 0.25, 0.75), (0, 0, 5, 5)))
    with pytest.raises(qle.FileFormatError, match=r"line 1: the records have freq.*depth="):
        qle.read_series(fasta)
    snapshots = qle.read_series(fasta, depth=20).sequences.snapshots
    assert [(genomes > 0).sum() for genomes in snapshots] == [18, 5]
    assert qle.read_series(fasta, counts=False).sequences.size == 4


def test_frequencies_of_a_table_weigh_its_rows_and_must_fit_one_sample():
    table = b"time,a,b,frequency\n0,1,0,0.8\n0,0,1,0.2\n5,1,0,0.5\n5,0,1,0.5\n"
    assert samples(qle.read_series(table, depth=10)) == [("1", 0, 10), ("1", 5, 10)]
    with pytest.raises(qle.FileFormatError, match=r"add up to 1\.6"):
        qle.read_series(table.replace(b"0.2", b"0.8"), depth=10)


def test_ms_blocks_over_time():
    blocks = ["2\npositions: 0.1 0.2\n10\n11\n01\n10", "2\npositions: 0.2 0.3\n10\n01"]
    plain = "".join(f"//\nsegsites: {block}\n" for block in blocks)
    slim = "".join(
        f"#OUT: {t} {t} SM p1 4\n//\nsegsites: {b}\n" for t, b in zip((5, 9), blocks, strict=True)
    )
    for text, options in ((plain, {"times": [5, 9]}), (slim, {})):
        series = qle.read_series(text.encode(), max_missing=0.5, **options)
        assert series.timing.times.tolist() == [5, 9]
        first, last = series.sequences.snapshots
        np.testing.assert_array_equal(first[:, 2], -1)  # not yet arisen
        assert last.tolist() == [[0, 1, -1], [0, -1, 1]]  # the first may be fixed
    assert qle.read_sequences(slim.encode()).size == 4
    with pytest.raises(qle.FileFormatError, match="share no site"):
        qle.read_series(plain.replace("0.2 0.3", "0.3 0.4").encode(), times=[5, 9])


def test_a_warning_for_many_files_is_given_once():
    files = [b">a size=%d\nA\n>b size=2\nG\n" % k for k in range(2, 57)]
    (note,) = qle.read_series(files, times=range(55)).sequences.notes
    assert note.startswith("file 1: by their counts")
    assert note.endswith("(and likewise 54 more times)")
