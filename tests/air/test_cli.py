import subprocess
import sys

from tests.recordings.builders import survey


def test_output_to_a_full_disk_gets_one_message(tmp_path):
    (tmp_path / "dump").write_text(survey())
    command = [sys.executable, "-m", "hil.cli", "inspect", tmp_path / "dump", "--json"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr == "apagent-hil: [Errno 28] No space left on device\n"
