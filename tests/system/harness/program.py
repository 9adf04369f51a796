"""A program that runs beside the test."""

import queue
import subprocess
import threading

from harness.waiting import PATIENCE


class Program:
    """Its standard output is read by lines, and its standard error goes to the file `log_path`."""

    def __init__(self, command, log_path, environment, on_line=None, **options):
        self.log_path = log_path
        self._lines = queue.Queue()
        with log_path.open("w") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log,
                                            env=environment, encoding="utf-8", bufsize=1, **options)
        self._reader = threading.Thread(target=self._read, args=[on_line or self._lines.put], daemon=True)
        self._reader.start()

    def log(self):
        return self.log_path.read_text(errors="replace")

    def write_line(self, line):
        self.process.stdin.write(line + "\n")

    def read_line(self):
        try:
            line = self._lines.get(timeout=PATIENCE)
        except queue.Empty:
            raise AssertionError(f"{self.log_path.stem} has printed nothing for {PATIENCE} s") from None
        assert line is not None, f"{self.log_path.stem} has ended: {self.log()}"
        return line

    def ask(self, line):
        self.write_line(line)
        return self.read_line()

    def stop(self):
        """Sends SIGTERM and returns the exit status."""
        self.process.terminate()
        return self.wait()

    def wait(self):
        return self.process.wait(PATIENCE)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join(PATIENCE)

    def _read(self, on_line):
        for line in self.process.stdout:
            on_line(line.rstrip("\n"))
        self._lines.put(None)
