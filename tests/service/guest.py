"""What an administrator does on the guest."""

import json
import subprocess
from pathlib import Path

from harness.waiting import PATIENCE, wait_until

EXAMPLES = Path("/usr/share/doc/canmaster/systemd/examples")


def attempt(*command, **options):
    return subprocess.run(list(map(str, command)), stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          timeout=3 * PATIENCE, **options)


def run(*command, **options):
    """The output of a command that has to succeed."""
    result = attempt(*command, **options)
    assert result.returncode == 0, f"{command}: {result.stdout}{result.stderr}"
    return result.stdout.rstrip("\n")


def adapt_example(name, folder, changes):
    text = (EXAMPLES / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    Path(folder, name).write_text(text)


class Service:
    def __init__(self, instance):
        self.unit = f"canmaster@{instance}.service"
        self.file = Path(f"/etc/canmaster/{instance}.json")
        self.drop_ins = Path(f"/etc/systemd/system/{self.unit}.d")
        self.drop_ins.mkdir()
        self.set_watchdog(PATIENCE)

    def set_watchdog(self, seconds):
        """A loaded host may pause the whole guest for longer than the unit allows."""
        (self.drop_ins / "watchdog.conf").write_text(f"[Service]\nWatchdogSec={seconds}\n")

    def systemctl(self, *verb):
        return run("systemctl", *verb, self.unit)

    def show(self, name):
        return self.systemctl("show", "--value", "--property", name)

    def pid(self):
        return int(self.show("MainPID"))

    def wait_for_status(self, text):
        wait_until(lambda: text in self.show("StatusText"), f"'{text}' in the status line")

    def wait_for_successor(self, pid):
        wait_until(lambda: self.pid() not in (0, pid) and self.show("ActiveState") == "active", "the next daemon")

    def journal(self, *matches):
        lines = run("journalctl", "--output=json", "--unit", self.unit, *matches).splitlines()
        return [json.loads(line) for line in lines]

    def wait_for_entry(self, *matches):
        return wait_until(lambda: self.journal(*matches), f"{matches} in the journal")[-1]

    def log(self):
        return run("journalctl", "--output=short-monotonic", "--lines=40", "--unit", self.unit)
