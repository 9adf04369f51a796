"""The examples of the guides, as they are printed or shipped."""

import re
import subprocess
import sys

import pytest

from harness.bench import SOURCE, Bench
from harness.waiting import PATIENCE, wait_for_value

EXAMPLES = "pi/examples"


def listing(page, language, number=0):
    return re.findall(f"```{language}\n(.*?)```", (SOURCE / "docs" / page).read_text(), re.DOTALL)[number]


def copy_example(bench, name):
    """With a watchdog that a loaded machine does not trip."""
    bench.copy_network(f"{EXAMPLES}/{name}.json")
    text = bench.file.read_text()
    text = text if '"master"' in text else text.replace('"nodes"', '"master": {}, "nodes"')
    text = text.replace('"master": {', '"master": {"plc_watchdog_ms": 30000,').replace(",}", "}")
    bench.file.write_text(re.sub(r'"id": \d+,', r'\g<0> "heartbeat_ms": 250, "heartbeat_timeout_ms": 5000,', text)
                          .replace('"watch_master_ms": 1000', '"watch_master_ms": 5000'))


def boot_example(bench, name):
    copy_example(bench, name)
    bench.boot()


def built(bench, example):
    return bench.stage.parent / "bin" / f"{example}_plc"


def control_becomes(bench, value):
    wait_for_value(lambda: bench.sim("get", "drive.control"), str(value))


def the_button_enables_the_drive(bench, plc):
    control_becomes(bench, 6)
    bench.sim("set", "panel.start", 1)
    control_becomes(bench, 15)
    plc.kill()
    control_becomes(bench, 0)


def compile_c(bench, source):
    (bench.folder / "plc.c").write_text(source)
    library, = (bench.stage / "prefix").glob("lib*/**/libcanmaster.so")
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{bench.stage}/prefix/include", "plc.c",
                    library, f"-Wl,-rpath,{library.parent}", "-o", "plc"], cwd=bench.folder, check=True)
    return bench.folder / "plc"


def test_the_plc_in_c(bench):
    boot_example(bench, "line1")
    program = compile_c(bench, listing("c-api.md", "c").replace("line1", bench.name))
    the_button_enables_the_drive(bench, bench.start([program]))


def test_the_plc_with_offsets_compiled_in_runs_on_its_own_layout_only(bench):
    boot_example(bench, "line1")
    header = bench.canmaster("export", "c", SOURCE / EXAMPLES / "line1.json")
    (bench.folder / "line1.h").write_text(header.replace('"line1"', f'"{bench.name}"') + "\n")
    program = compile_c(bench, listing("c-api.md", "c", 1))
    the_button_enables_the_drive(bench, bench.start([program]))

    bench.daemon.stop()
    bench.file.write_text(bench.file.read_text().replace('"name": "control"', '"name": "control", "offset": 80'))
    bench.start_daemon()
    refused = bench.start([program])
    assert refused.wait() == 1 and "Stale" in refused.log()


def test_the_plc_in_python(bench, python_environment):
    boot_example(bench, "line1")
    bench.environment.update(python_environment)
    source = listing("python.md", "python").replace("line1", bench.name)
    the_button_enables_the_drive(bench, bench.start([sys.executable, "-c", source]))


def test_the_test_in_python(bench, python_environment):
    copy_example(bench, "line1")
    source = "import canmaster.sim\n" + listing("python.md", "python", 2).replace("line1.json", str(bench.file))
    subprocess.run([sys.executable, "-c", source], env=python_environment, check=True, timeout=PATIENCE)


def test_the_tested_tank(bench, python_environment):
    tests = bench.stage / "prefix/share/doc/canmaster/pi/examples/tank_test.py"
    result = subprocess.run([sys.executable, tests], env=python_environment, capture_output=True, text=True,
                            timeout=4 * PATIENCE)
    assert result.returncode == 0 and "Ran 3 tests" in result.stderr, result.stderr


@pytest.mark.on("virtual", "vcan")
def test_the_drive_reaches_its_velocity_on_sync(bench):
    boot_example(bench, "axis")
    plc = bench.start([built(bench, "axis"), "-1500", bench.name])
    states = ["switch on disabled", "ready to switch on", "switched on", "operation enabled", "target reached: -1500"]
    assert [plc.read_line() for _ in states] == states

    # CiA 402's commands in their order, and PDOs that SYNC paces.
    bench.wire.expect("185#370624FAFFFF")
    frames = bench.wire.seen("080#|185#|205#")
    assert list(dict.fromkeys(frame for frame in frames if frame.startswith("205#") and frame[4:8] != "0000")) == [
        "205#060000000000", "205#070000000000", "205#0F0000000000", "205#0F0024FAFFFF"]
    assert bench.wire.seen("605#2F00180201") and bench.wire.seen("605#2F00140201")
    syncs, statuses, controls = (" ".join(frames).count(can_id) for can_id in ("080#", "185#", "205#"))
    assert 4 <= statuses <= syncs + 1 and controls > syncs / 2

    bench.sim("emergency", "drive", "2310")
    assert (plc.read_line(), plc.wait()) == ("fault", 1)
    control_becomes(bench, 0)
    plc = bench.start([built(bench, "axis"), "-1500", bench.name])
    assert [plc.read_line() for _ in ["fault", *states]] == ["fault", *states]


def test_one_process_drives_two_daemons_on_two_buses(bench):
    with Bench(bench.stage, "virtual") as other:
        for line in (bench, other):
            boot_example(line, "line1")
        plc = bench.start([built(bench, "two_buses"), bench.name, other.name])
        for pressed, enabled in [(bench, other), (other, bench)]:
            control_becomes(enabled, 6)
            pressed.sim("set", "panel.start", 1)
            control_becomes(enabled, 15)

        other.daemon.kill()
        control_becomes(bench, 6)
        other.start_daemon()
        for line in (bench, other):
            control_becomes(line, 15)
        plc.kill()
        for line in (bench, other):
            control_becomes(line, 0)
