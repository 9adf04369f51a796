"""tools/demo, on the programs of this build."""

import os
import re
import signal
from pathlib import Path

from harness.bench import SOURCE


def start_demo(bench):
    (bench.folder / "tmp").mkdir()
    bench.environment["TMPDIR"] = str(bench.folder / "tmp")
    return bench.start([SOURCE / "tools/demo", "--programs", bench.stage.parent / "bin"], start_new_session=True)


def read_up_to(demo, pattern):
    while not re.search(pattern, line := demo.read_line()):
        print(line)


class Traces:
    """What a running demo has made."""

    def __init__(self, bench):
        self.folder, = (bench.folder / "tmp").iterdir()
        self.name = next(self.folder.glob("*.json")).stem
        self.programs = [path.parent for path in Path("/proc").glob("[0-9]*/cmdline") if self._names_it(path)]
        assert len(self.programs) == 3 and len(self.left()) >= 5

    def left(self):
        paths = [self.folder, *self.programs, *Path("/dev/shm").glob(f"*{self.name}*")]
        return [path for path in paths if path.exists()]

    def _names_it(self, command_line):
        try:
            words = command_line.read_bytes().decode(errors="replace").split("\0")
        except OSError:  # it has just ended
            return False
        return any(Path(word).stem == self.name for word in words)


def test_the_demo_boots_fills_loses_a_node_and_ends_cleanly(bench):
    demo = start_demo(bench)
    read_up_to(demo, "belt +running")
    read_up_to(demo, "bottle 1 filled at 600 ml/s")
    traces = Traces(bench)
    for pattern in ("filler +lost", r"^4\. ", r"bottle \d filled", "That was all"):
        read_up_to(demo, pattern)
    assert (demo.wait(), demo.log(), traces.left()) == (0, "", [])


def test_ctrl_c_leaves_nothing_behind(bench):
    demo = start_demo(bench)
    read_up_to(demo, "plc: ")
    traces = Traces(bench)
    os.killpg(demo.process.pid, signal.SIGINT)
    assert (demo.wait(), demo.log(), traces.left()) == (130, "", [])
