import math
import re

import pytest

from tests.integration.cli.running import refusal, run, run_json


def test_stationary_ring_matches_the_reference():
    # Equations 4 and 5 integrated with SciPy.
    shown = run_json("closure --L 10 --mu 0.05")
    assert shown["correlation"][1] == pytest.approx(0.07633, abs=5e-6)
    assert run_json("closure --L 10 --x 0.8 --y 2")["overlap"] == pytest.approx(0.268, abs=5e-4)


def test_mutation_alone_decays_exponentially():
    shown = run_json("closure --f 0 --mu 0.1 --L 3 --start plus --generations 2.5")
    assert shown["mean"] == pytest.approx([math.exp(-2 * 0.1 * 2.5)] * 3)
    assert "x" not in shown


def test_table_lists_the_loci_of_a_random_landscape():
    result = run("closure --landscape random --L 30 --mu 0.08")
    assert "stationary" in result.stdout
    assert "chi_i" in result.stdout
    assert "--json lists all 30 loci" in result.stderr


def test_fixed_point_at_zero_is_pointed_out():
    assert "stays at chi = 0" in run("closure --start random --L 8").stderr
    assert "stays at" not in run("closure --L 8").stderr


def test_large_validity_figure_is_pointed_out():
    assert "needs it below 1" in run("closure --y 0.1 --start 0.01 --generations 25").stderr


def test_breakdown_is_an_error_with_its_time():
    assert "broke down after" in refusal("closure --x 0.3 --y 0.1 --start 1e-6")


def test_with_N_it_follows_paths_or_solves_the_finite_ring():
    shown = run_json("closure --f 0 --mu 0 --N 100 --generations 100")
    band = shown["overlap_band"]
    expected = [1 - 0.99 * math.exp(-time / 100) for time in band["generation"]]
    assert band["mean"] == pytest.approx(expected, abs=3 * 0.06 / math.sqrt(200))
    assert band["lower"][-1] < shown["overlap"] < band["upper"][-1]
    # Long simulations give 0.0879.
    assert run_json("closure --x 1.5 --y 15 --N 100")["overlap"] == pytest.approx(0.0879, rel=0.04)


@pytest.mark.parametrize(
    "flags",
    ["--N 1e8 --f 100 --mu 1e-20", "--N 1e8 --f 1000 --mu 1e-12", "--N 2 --f 0 --mu 1e-300"],
)
def test_extreme_rates_still_give_the_limit(flags):
    assert run_json(f"closure {flags}")["overlap"] == pytest.approx(1, abs=1e-3)


def test_doubtful_paths_are_pointed_out():
    assert not run("closure --N 1000 --generations 50 --quiet").stderr
    warnings = run("closure --y 0.1 --N 1000 --generations 80 --paths 16").stderr
    assert "recombination is too rare" in warnings and "of 16 paths broke down" in warnings
    assert "recombination is too rare" in run("closure --y 0.1 --x 1 --N 1000").stderr


def test_order_and_classes_pick_the_closure():
    # Both values were computed apart from this project.
    assert run_json("closure --L 10 --x 0.8 --y 7 --order 3")["overlap"] == pytest.approx(
        0.202, abs=5e-4
    )
    line = "closure --mu 0.03 --r 0.4 --rho 0 --classes 16"
    shown = run_json(line)
    assert shown["correlation"][1] == pytest.approx(0.0935, abs=5e-5)
    mean = sum(w * F for w, F in zip(shown["class_weights"], shown["class_fitness"], strict=True))
    assert mean == pytest.approx(shown["fitness"])
    assert run(line).stdout.splitlines()[-1].split()[0] == "15"


def test_the_estimate_comes_with_its_verdict():
    result = run("closure --x 1.05 --y 2")
    assert "Do not trust the closure. It differs from the window closure by 29%" in result.stderr
    assert re.search(r"error estimate +0.29\n", result.stdout)
    assert run_json("closure")["verdict"] == "trust"
    assert "verdict" not in run_json("closure --no-estimate")


def test_json_tells_a_breakdown_from_a_check_left_out():
    shown = run_json("closure --L 10 --x 0.8 --y 0.5")
    assert (shown["error_estimate"], shown["verdict"]) == (None, "distrust")
    assert shown["checks"][0]["broke_down"]
    left_out = run_json("closure")["checks"][0]
    assert (left_out["error"], left_out["broke_down"]) == (None, False)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--order 4", "from 2 to 3"),
        ("--order 3 --L 200", "at most 128"),
        ("--order 3 --classes 2", "needs order 2"),
        ("--scheme discrete", "No such option"),
        ("--paths 8", "only with --N and --generations"),
        ("--N 100 --order 3", "only with infinite N"),
        ("--N 100 --landscape chain", "give --generations"),
        ("--N 100 --generations 1 --landscape random --L 300", "at most 20,000"),
    ],
)
def test_bad_closures_are_refused(flags, message):
    assert message in refusal(f"closure {flags}")
