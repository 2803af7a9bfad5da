from qleapp.live.scheduling.pace import Pace


def test_generations_follow_the_clock():
    pace, done = Pace(), 0
    for tick in range(101):
        if owed := pace.owed("25", tick * 0.03):
            pace.record(owed, 0.001, tick * 0.03)
            done += owed
    assert done in (74, 75)
    assert 24 < pace.rate < 26


def test_a_long_absence_leaves_no_backlog():
    pace = Pace()
    pace.owed("60", 0)
    assert pace.owed("60", 3600) < 20


def test_a_measured_cost_outlasts_a_small_change_of_the_model_but_not_a_large_one():
    pace = Pace()
    pace.expect(1e-4)
    pace.record(10, 0.001, now=0)
    pace.expect(1.5e-4)
    assert pace.fitting(0.00505) == 50
    pace.expect(1e-2)
    assert pace.fitting(0.00505) == 1
