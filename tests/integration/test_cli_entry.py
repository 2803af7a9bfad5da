import os
import subprocess
import sys

from tests.support.serving import ROOT


def test_greek_letters_do_not_stop_output_to_a_narrow_pipe():
    paths = os.pathsep.join([str(ROOT), str(ROOT / "app")])
    program = "from qleapp.cli import main; main(['--version'], standalone_mode=False); print('χ')"
    environment = os.environ | {"PYTHONPATH": paths, "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert done.stdout.splitlines()[-1] == b"\\u03c7"
