"""Keeps every thread of the daemon busy at once, under ThreadSanitizer. A finding ends it with status 66."""

import signal
import socket
import subprocess
import unittest

import commands_test
from rig import wait_until


def fixed_addresses() -> list[str]:
    """Older sanitizers cannot start under the address randomisation of newer kernels."""
    prefix = ["setarch", "--addr-no-randomize"]
    return prefix if subprocess.run([*prefix, "true"], check=False).returncode == 0 else []


class Threads(commands_test.VirtualRig):
    daemon_program = "canmasterd_tsan"

    def test_the_loop_shares_nothing_unguarded_with_its_other_threads(self) -> None:
        systemd = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        systemd.bind(str(self.folder / "notify"))
        self.environment.update(NOTIFY_SOCKET=systemd.getsockname(), WATCHDOG_USEC="100000",
                                TSAN_OPTIONS="halt_on_error=1 exitcode=66")
        self.addCleanup(lambda: self.assertNotIn("ThreadSanitizer", self.log()))
        for hands_over in (True, False):
            self.start_daemon(through=fixed_addresses())
            slave = self.plug_in()
            for number in range(1, 6):
                self.daemon.send_signal(signal.SIGHUP)
                slave.send(0x085, bytes([number, 0x23, 1, 0, 0, 0, 0, 0]))
                for line in (f"force drive.target {number}", "reload", "events --clear"):
                    self.command(line)
            slave.send(0x705, b"\0")  # a restart, for the flight recorder
            wait_until(lambda: "is saved in" in self.command("events"), "the recording")
            self.command("force drive.target 77")
            wait_until(lambda: "forced to 77" in (self.folder / f"{self.name}.journal").read_text(), "the journal")
            self.assertRegex(systemd.recv(4096), b"READY=|STATUS=|WATCHDOG=")
            self.daemon.send_signal(signal.SIGHUP)
            if hands_over:
                self.command("handover")
            else:
                self.daemon.terminate()
            self.assertEqual(self.daemon.wait(30), 75 if hands_over else 0, self.log())


if __name__ == "__main__":
    unittest.main()
