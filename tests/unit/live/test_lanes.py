from tests.support.processes import python

# The turn is under way from before the exit until after it has begun.
_EXIT_IN_MID_TURN = """
import atexit, threading, time
from qleapp.live.scheduling.lanes import Lanes

atexit.register(print, "a library is torn down")
lanes, has_begun = Lanes(), threading.Event()

def turn():
    has_begun.set()
    threading.main_thread().join()
    time.sleep(0.5)
    print("the turn ends")
    for lane in (lanes.background, lanes.files):
        lane.submit(lambda: print("another turn begins"))

lanes.background.submit(turn)
has_begun.wait()
"""


def test_at_exit_a_turn_ends_before_the_libraries_do_and_no_other_begins():
    with python("-c", _EXIT_IN_MID_TURN) as process:
        printed, errors = process.communicate()
    assert (printed.splitlines(), errors) == (["the turn ends", "a library is torn down"], "")
