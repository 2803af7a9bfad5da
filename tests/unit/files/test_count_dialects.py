"""Allele counts as other programs and people write them."""

import pickle

import numpy as np
import pytest

import qlecore as qle

COUNTS, DEPTHS = [[5, 30], [20, 31], [45, 29]], [[50, 60], [50, 60], [50, 60]]


def read(text, **options):
    return qle.read_counts(text.encode(), **options)


def assert_as_meant(data, times=(0, 10, 20)):
    np.testing.assert_allclose(data.counts, COUNTS, rtol=1e-3)
    np.testing.assert_allclose(data.depths, DEPTHS, rtol=1e-6)
    np.testing.assert_allclose(data.timing.times, times)


def by_time(heading, times):
    cells = (",".join(map("{}/{}".format, *row)) for row in zip(COUNTS, DEPTHS, strict=True))
    return f"{heading},a,b\n" + "".join(f"{t},{row}\n" for t, row in zip(times, cells, strict=True))


@pytest.mark.parametrize(
    ("heading", "ages", "days"),
    [
        ("generations ago", (25, 15, 5), None),
        ("age", (20, 10, 0), None),
        ("Date mean in BP", (2500, 2250, 2000), 25 * 365.25),
        ("yearsBP", (2010, 2000, 1990), 365.25),
    ],
)
def test_ages_count_back_and_their_heading_gets_a_question(heading, ages, days):
    text = by_time(heading, ages)
    assert_as_meant(read(text, ages=True, generation_days=days))
    with pytest.raises(ValueError, match=r"count back from the present\? Then say so \(ages=True"):
        read(text, generation_days=days)


def test_a_plain_age_that_the_user_names_counts_forwards_with_a_warning():
    data = read(by_time("age", (0, 10, 20)), columns={"generation": "age"})
    assert_as_meant(data)
    assert "count back from the present?" in data.notes[0]


def test_ages_in_a_sheet_a_list_and_a_table_of_genomes():
    text = "site,x,y,z\na,5/50,20/50,45/50\nb,30/60,31/60,29/60\n"
    sheet = b"LabID,AgeYBP,AgeSD,host age\nx,1600,40,3\ny,1400,50,1\nz,1200,40,2\n"
    with pytest.raises(ValueError, match="'host age' or 'AgeYBP'"):
        read(text, sample_sheet=sheet, ages=True, generation_days=7305)
    sheet = sheet.replace(b"host age", b"depth")
    assert_as_meant(read(text, sample_sheet=sheet, ages=True, generation_days=7305))
    assert_as_meant(read(text, times=[20, 10, 0], ages=True))
    series = qle.read_series(b"age,a,b\n30,0,1\n30,0,0\n10,1,1\n10,1,0\n", ages=True)
    assert (series.timing.times.tolist(), series.sequences.snapshots[1][:, 0].tolist()) == (
        [0, 20],
        [1, 1],
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [900, 500, 100], "generation_days": 9000}, "If they are years"),
        ({"times": ["2020-01-01", "2019-01-01", "2018-01-01"], "generation_days": 9}, "not dates"),
    ],
)
def test_ages_in_the_wrong_unit_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        read("site,x,y,z\na,5/50,20/50,45/50\n", ages=True, **options)


@pytest.mark.parametrize("heading", ["frequency (%)", "% alt", "freq_pct", "Percent", "AF [in %]"])
def test_a_heading_in_percent_makes_small_numbers_percentages(heading):
    data = read(f"site,time,{heading},depth\na,0,0.5,1000\na,9,1,1000\n")
    assert data.counts.ravel().tolist() == [5, 10]


def test_so_it_does_in_a_wide_table_and_in_one_of_genomes():
    assert read("site,depth,gen0 (%),gen9 (%)\na,1000,1,2\n").counts.ravel().tolist() == [10, 20]
    genomes = qle.read_sequences(
        b"id,frequency %,a,b\nx,99,0,1\ny,1,1,0\n", depth=100, min_frequency=0
    )
    assert (genomes.snapshots[0][:, 0] == 1).sum() == 1


@pytest.mark.parametrize(
    ("count", "depth", "columns"),
    [
        ("AC:{}", "DP:{}", None),
        ("count_gen{}", "coverage_gen{}", None),
        ("F{}.ALT_CNT", "F{}.COV", None),
        ("x{}", "size at {}", {"count": "x*", "depth": "size at *"}),
        ("gen{}", "gen{}n", {"count": "*", "depth": "*n"}),
    ],
)
def test_pairs_of_columns_in_any_spelling(count, depth, columns):
    header = ",".join(f"{count.format(t)},{depth.format(t)}" for t in (0, 10, 20))
    assert_as_meant(
        read(f"ID,{header}\na,5,50,20,50,45,50\nb,30,60,31,60,29,60\n", columns=columns)
    )


def test_the_text_before_the_positions_is_their_chromosome_whatever_its_heading():
    rows = (
        f"{part},7,{t},{k + t},50,ok\n" for t in (0, 5) for k, part in enumerate(("NA1", "PB1"), 1)
    )
    data = read("amplicon,pos,time,count,depth,flag\n" + "".join(rows))
    assert data.names == ("NA1:7", "PB1:7")
    assert "ignored the column 'flag'" in data.notes[0]


def test_a_column_of_changes_names_alleles_and_not_sites():
    data = read("seq_id,position,mutation,gen0,gen9\nc,5,C>T,1/9,2/9\nc,8,C>T,3/9,4/9\n")
    assert (data.names, data.alleles[0][0]) == (("c:5", "c:8"), "C>T")


def test_one_population_despite_the_names_and_a_file_given_twice_counts_once():
    text = b"site,gen0_rep1,gen10_rep2,gen20_rep3\na,5/50,20/50,45/50\nb,30/60,31/60,29/60\n"
    data = qle.read_counts([text, text], columns={"replicate": None})
    assert_as_meant(data)
    assert "the same as file 1, so it is left out" in data.notes[0]


def vcf(samples, *records):
    header = "#CHROM POS ID REF ALT QUAL FILTER INFO" + f" FORMAT {samples}" * bool(samples)
    return "".join(
        line.replace(" ", "\t") + "\n" for line in ("##fileformat=VCFv4.2", header, *records)
    )


@pytest.mark.parametrize(
    ("keys", "cell"),
    [("GT:RO:AO", "0/1:{r}:{a}"), ("DP4", "{r},0,2,{b}"), ("GT:RD:AD", "0/1:{r}:{a}")],
)
def test_the_reads_of_each_caller(keys, cell):
    def record(site):
        pairs = ((row[site], depths[site]) for row, depths in zip(COUNTS, DEPTHS, strict=True))
        cells = " ".join(cell.format(r=n - a, a=a, b=a - 2) for a, n in pairs)
        return f"c {site + 1} . A G . . . {keys} {cells}"

    assert_as_meant(read(vcf("gen0 gen10 gen20", record(0), record(1))))


def test_a_file_for_each_pool_with_its_reads_in_info():
    files = [
        vcf("", *(f"c {k} . A G . . DP={n};DP4={n - a},0,0,{a}" for k, (a, n) in enumerate(pairs)))
        for pairs in map(zip, COUNTS, DEPTHS)
    ]
    assert_as_meant(qle.read_counts([file.encode() for file in files], times=[0, 10, 20]))


def test_records_at_one_position_are_sites_of_their_own_in_any_order():
    to_g, to_t, deletion = "c 9 . A G . . . AD ", "c 9 . A T . . . AD ", "c 9 . AC A . . . AD "
    first = vcf("x", to_g + "9,1", to_t + "8,2", deletion + "7,3", to_t + "1,1")
    second = vcf("y", to_t + "5,5", deletion + "4,6", to_g + "6,4")
    data = qle.read_counts([first.encode(), second.encode()], times=[0, 5])
    assert data.names == ("c:9", "c:9:T", "c:9:AC>A")
    assert data.counts.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert data.dropped == {"same position and alleles as an earlier record": ["c:9:T"]}


def test_reads_that_are_listed_only_for_a_samples_own_alleles():
    record = "c 9 . A G,T . . . GT:RD:AD 0/1:90:2 0/2:70:30 1/2:0:1,99 0/0:50:0"
    data = read(vcf("gen0 gen5 gen10 gen15", record), vcf_samples="pools")
    assert (data.alleles, data.counts.ravel().tolist()) == ((("T", "A"),), [0, 30, 99, 0])
    assert "left out the few reads of further alleles at 1 sites" in data.notes[0]


@pytest.mark.parametrize("form", ["VCF", "individuals in rows", "sites in rows"])
def test_pseudo_haploid_samples_count_once_beside_diploids(form):
    rng = np.random.default_rng(1)
    copies = np.hstack([2 * rng.binomial(1, 0.4, (40, 30)), rng.binomial(2, 0.5, (40, 50))])
    names, times = [f"i{k}" for k in range(80)], [0] * 30 + [20] * 50
    sheet = "sample,time\n" + "".join(map("{},{}\n".format, names, times))
    if form == "VCF":
        calls = np.array(["0/0", "0/1", "1/1"])[copies]
        text = vcf(
            " ".join(names),
            *(f"c {k} . A G . . . GT {' '.join(row)}" for k, row in enumerate(calls)),
        )
    elif form == "sites in rows":
        text = f"snp,{','.join(names)}\n" + "".join(
            f"s{k},{','.join(map(str, row))}\n" for k, row in enumerate(copies)
        )
    else:
        text = f"IID,SEX,{','.join(f's{k}' for k in range(40))}\n"
        text += "".join(
            f"{name},1,{','.join(map(str, row))}\n"
            for name, row in zip(names, copies.T, strict=True)
        )
    data = read(text, sample_sheet=sheet.encode())
    assert (data.L, data.depths[:, 0].tolist()) == (40, [30, 100])
    np.testing.assert_array_equal(
        data.counts, [copies[:, :30].sum(axis=1) / 2, copies[:, 30:].sum(axis=1)]
    )
    assert "30 of the 80 samples are never heterozygous" in data.notes[-1]


def test_dosages_with_their_own_times_and_missing_calls():
    data = read("generation,a,b\n0,0,2\n0,1,NA\n9,2,1\n9,1,0\n")
    assert (data.counts.tolist(), data.depths.tolist()) == ([[1, 2], [3, 1]], [[4, 2], [4, 4]])
    with pytest.raises(ValueError, match="line 72: expected 0, 1, 2 or NA, found '9'"):
        read("generation,a,b\n" + "0,0,2\n9,1,1\n" * 35 + "9,9,1\n")


def test_rows_of_sync_that_are_masked_or_do_not_vary_count_against_no_limit():
    idle = (
        f"X\t{k}\tA\t" + "\t".join([("." + ":." * 5, "9:0:0:0:0:0")[k > 30]] * 2) for k in range(90)
    )
    text = "\n".join([*idle, "X\t99\tA\t8:2:0:0:0:0\t5:5:0:0:0:0\n"])
    data = pickle.loads(pickle.dumps(read(text, times=[0, 5], limits=qle.ReadLimits(sites=10))))
    assert (data.names, data.sites_read) == (("X:99",), 91)
    assert list(data.dropped["no variation"]) == [f"X:{k}" for k in range(90)]


def test_a_file_that_is_cut_off_says_so():
    whole = vcf("gen0 gen10", "c 1 . A G . . . AD:DP 40,10:50 25,25:50")
    with pytest.raises(ValueError, match=r"'25,2', lacks fields; .* may be cut off"):
        read(whole[:-5])
    with pytest.raises(ValueError, match=r"line 2: .* may be cut off"):
        read("site,gen0,gen9\na,5/50,20/5")
    table = "site,time,count,depth\na,0,1,100\na,5,2,100\na,10,3,100\na,15,4,100"
    assert read(table).notes == ()
    sync = "X\t9\tA\t8:2:0:0:0:0\t5:5:0:0:0:0"
    for notes in (read(table[:-1]).notes, read(whole[:-2]).notes, read(sync, times=[0, 5]).notes):
        assert len(notes) == 1 and "may be cut off" in notes[0]


def test_a_row_of_totals_is_left_out_and_a_mistyped_chromosome_is_refused():
    text = "pos,ref,time,count,depth,region\n7,A,0,1,50,HA\n7,A,5,2,50,HA\n"
    data = read(text + "Total,,5,3,100,\n")
    assert data.names == ("HA:7",) and "left out the row 'Total'" in data.notes[0]
    with pytest.raises(ValueError, match="are 'HA' and 'ha' one chromosome or two"):
        read(text + "7,A,9,2,50,ha\n")
