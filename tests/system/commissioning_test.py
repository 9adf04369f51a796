"""LSS, firmware, files by SDO, saved parameters and the gateway, beside a PLC in RUN where that matters."""

import random
import socket
import stat
import subprocess
import zlib

import pytest

from harness.bench import SOURCE
from harness.machine import CLAMP, NO_HURRY, PUMP, PUMP_SUBSTITUTE, SUPERVISION, boot, run_plc
from harness.waiting import wait_until


def image_file(bench, size):
    path = bench.folder / f"image-{size}.bin"
    path.write_bytes(random.Random(size).randbytes(size))
    return path


def refused(bench, status, *arguments):
    result = bench.run("canmaster", *arguments)
    assert result.returncode == status, result.stderr
    return result.stderr


@pytest.mark.on("virtual", "vcan")
def test_a_running_node_gets_firmware_while_the_others_go_on(bench):
    boot(bench)
    run_plc(bench)
    image = image_file(bench, 10_000)
    since = bench.wire.mark()
    assert bench.canmaster("firmware", "pump", image) == f"node 5 runs software 0x{zlib.crc32(image.read_bytes()):08X}"
    for frame in (PUMP_SUBSTITUTE, "000#8005", "605#C6501F0110270000", "585#A1", "000#0105", "205#3412"):
        since = bench.wire.expect(frame, since)
    assert bench.node(6)["losses"] == 0 and bench.status()["plc"] == "run"
    assert bench.wire.last("206#") == "206#A5"

    copy = bench.folder / "copy.bin"
    bench.canmaster("sdo", "read", "pump", "1F50:01", "--file", copy, "--block")
    assert copy.read_bytes() == image.read_bytes()
    assert "0x06020000" in refused(bench, 1, "sdo", "read", "pump", "3000:00", "--file", copy)
    assert copy.read_bytes() == image.read_bytes()


def test_an_update_that_was_cut_off_can_be_run_again(bench):
    boot(bench)
    first = bench.start([bench.installed("canmaster"), "firmware", "pump", image_file(bench, 1_200_000)])
    bench.wire.expect("585#A2")
    second = image_file(bench, 1000)
    assert "somebody else" in refused(bench, 1, "firmware", "pump", second)
    first.kill()
    assert "sending the program" in bench.node(5)["step"]
    bench.daemon.kill()
    bench.start_daemon()
    bench.wait_for_node(5, "failed")
    bench.canmaster("firmware", "pump", second)
    bench.wait_for_node(5, "running")


def test_sdo_takes_files_and_a_killed_command_ends_its_transfer(bench):
    boot(bench)
    table, copy = image_file(bench, 5000), bench.folder / "copy.bin"
    bench.canmaster("sdo", "write", "pump", "2001:00", "--file", table)
    bench.canmaster("sdo", "read", "pump", "2001:00", "--file", copy)
    assert copy.read_bytes() == table.read_bytes()
    for name in "-", "/dev/stdout":
        with copy.open("ab") as appended:
            subprocess.run([bench.installed("canmaster"), "sdo", "read", "5", "2000:00", "--file", name], check=True,
                           env=bench.environment, stdout=appended)
    assert copy.read_bytes() == table.read_bytes() + b"\xEF\xBE" * 2
    assert "cannot be written" in refused(bench, 2, "sdo", "read", 5, "2001:00", "--file", bench.folder / "no" / "x")
    assert "cannot be read" in refused(bench, 2, "sdo", "write", 5, "2001:00", "--file", bench.folder / "none")

    writer = bench.start([bench.installed("canmaster"), "sdo", "write", "pump", "2001:00", "--block", "--file",
                          image_file(bench, 1_200_000)])
    since = bench.wire.expect("585#A2")
    writer.kill()
    bench.wire.expect("605#8001200000000008", since)
    assert bench.canmaster("sdo", "read", "pump", "2001:00", "bytes") == table.read_bytes().hex().upper()


def test_lss_works_without_a_daemon_and_through_one(bench):
    bench.write_network([PUMP, CLAMP], **NO_HURRY)
    bench.start_simulator()
    on_bus = ("--bus", bench.interface, "--timeout-ms", 1000)
    assert "another device has node id 6" in refused(bench, 1, "lss", "set-id", 5, 6, *on_bus)
    bench.canmaster("lss", "set-id", 5, 9, *on_bus)
    assert bench.canmaster("lss", "show", "0x1234:0:0:5", *on_bus) == "0x1234:0x0:0x0:0x5 9"
    bench.start_daemon()
    bench.wait_for_node(6, "running")
    bench.canmaster("lss", "set-id", 9, "pump", *on_bus)
    bench.wait_for_node(5, "running")
    assert "nmt preop all" in refused(bench, 1, "lss", "set-bitrate", "pump", 250000, "--activate", "--no-store")


def test_a_replacement_is_found_and_booted_unasked(bench):
    pump = {**PUMP, "expect": {"vendor": "0x1234", "product": 1}, "replace_by_lss": True}
    bench.write_network([pump, CLAMP], **NO_HURRY)
    bench.boot()
    run_plc(bench)
    since = bench.wire.mark()
    bench.sim("replace", "pump", 77)
    for frame in ("7E5#1105", "7E4#1700", "705#00", "000#0105", "205#3412"):
        since = bench.wire.expect(frame, since)
    assert bench.canmaster("sdo", "read", "pump", "1018:04") == "77"
    assert bench.node(6)["losses"] == 0


def test_saved_parameters_are_a_dcf_for_the_network_file(bench):
    node = {"id": 2, "name": "io", **SUPERVISION}
    eds = SOURCE / "configs/devices/im353can.eds"
    bench.write_network([{**node, "eds": str(eds), "modules": ["DI16", "DO8"]}], **NO_HURRY)
    bench.boot()
    bench.canmaster("sdo", "write", "io", "6207:01", "u8", 0x5A)
    bench.canmaster("parameters", "save", "io", bench.folder / "io.dcf")
    copy = bench.folder / "copy.eds"
    copy.write_bytes(eds.read_bytes())
    assert "a file of its own" in refused(bench, 2, "parameters", "save", "io", copy, "--eds", copy)
    assert "a file of its own" in refused(bench, 2, "parameters", "save", "io", bench.file)
    assert copy.read_bytes() == eds.read_bytes()
    assert "nmt preop 2" in refused(bench, 1, "parameters", "store", "io")
    bench.canmaster("nmt", "preop", "io")
    bench.canmaster("parameters", "store", "io")
    bench.wire.expect("602#2310100173617665")
    bench.canmaster("parameters", "restore", "io")
    bench.wire.expect("602#231110016C6F6164")
    assert bench.daemon.stop() == 0
    bench.sim("power", "cycle", "io")
    assert bench.sim("get", "2.6207:01") == "0"

    bench.write_network([{**node, "dcf": "io.dcf"}], **NO_HURRY)
    bench.start_daemon()
    bench.wait_for_all_running()
    assert bench.sim("get", "2.6207:01") == str(0x5A)


def test_the_gateway_serves_several_clients_and_outlasts_the_daemon(bench):
    boot(bench)
    path = bench.folder / "gateway"
    gateway = bench.start([bench.installed("canmaster"), "gateway", "--socket", path])
    assert gateway.read_line().startswith("ready")
    assert stat.S_IMODE(path.stat().st_mode) == 0o660

    def ask(text):
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(path))
            client.sendall(text.encode())
            client.shutdown(socket.SHUT_WR)
            return client.makefile(newline="").read()

    with socket.socket(socket.AF_UNIX) as idle:
        idle.connect(str(path))
        idle.sendall(b"[1] 5 w 0x2000 0 u16 1")
        assert ask("[1] set node 5\n[2] r 0x2001 0 vs\r\n") == '[1] OK\r\n[2] "coolant pump"\r\n'
    assert ask("[3] r 0x2000 0 x16\n") == "[3] 0xBEEF\r\n"
    assert ask("[4] lss_switch_sel 0x1234 0 0 5\n") == "[4] OK\r\n"
    assert "somebody else is using LSS" in refused(bench, 1, "lss", "show", "clamp")
    assert ask("[5] lss_get_node\n[6] preop\n") == "[5] 0x05\r\n[6] OK\r\n"
    bench.wait_for_node(5, "halted")

    assert bench.daemon.stop() == 0
    assert ask("[7] start\n").startswith("[7] ERROR:102 ")
    bench.start_daemon()
    wait_until(lambda: ask("[8] 6 r 0x1018 4 u32\n") == "[8] 6\r\n", "the new daemon")
    assert gateway.stop() == 0 and not path.exists()
