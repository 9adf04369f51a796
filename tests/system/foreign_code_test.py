"""The master against code that shares nothing with it: a slave from npm, and Wireshark's dissector."""

import struct
import subprocess
from pathlib import Path

from harness.machine import CLAMP, NO_HURRY, PUMP, SUPERVISION, order, pdo, run_plc
from harness.peer import CAN_FRAME, pack
from harness.waiting import PATIENCE, wait_for_value

LINKTYPE_CAN_SOCKETCAN = 227


def start_npm_slave(bench):
    bench.environment["NODE_PATH"] = str(bench.stage / "npm/node_modules")
    listeners = []
    cable = bench.peer(on_frame=lambda frame: [listener.write_line(frame) for listener in listeners])
    listeners.append(bench.start(["node", Path(__file__).with_name("npm_slave.js")], on_line=cable.send))
    bench.callback(listeners.clear)
    bench.wire.expect("70A#00")


def test_a_slave_of_the_npm_package_canopen_is_booted_read_and_driven(bench):
    bench.start_empty_bus()
    start_npm_slave(bench)
    bench.write_network([{"id": 10, "name": "js", **SUPERVISION,
                          "expect": {"device_type": "0x191", "vendor": "0xABC", "product": "0x42", "serial": 7},
                          "sdo": [{"object": "2000:00", "type": "u16", "value": 4660},
                                  {"object": "2001:00", "type": "string", "value": "written in segments"}],
                          "tpdo": [{**pdo("2100:00", "u16", "in")[0], "fixed": True}],
                          "rpdo": [{**pdo("2200:00", "u16", "out")[0], "fixed": True}]}], **NO_HURRY)
    bench.start_daemon()
    bench.wait_for_all_running()
    bench.wire.expect("70A#05")

    assert bench.canmaster("sdo", "read", 10, "1008:00", "string") == "A slave in JavaScript"
    assert bench.canmaster("sdo", "read", 10, "2000:00", "u16") == "4660"
    assert bench.canmaster("sdo", "read", 10, "2001:00", "string") == "written in segments"
    assert "0x06020000" in bench.run("canmaster", "sdo", "read", 10, "5FFF:00").stderr
    plc = bench.start_plc()
    order(plc, "set js.out 999", "run")
    wait_for_value(lambda: plc.ask("get js.in"), "1000 valid")


def dissect(bench, frames):
    """For each frame: its protocols, what the dissector complains of, and its summary."""
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, CAN_FRAME.size, LINKTYPE_CAN_SOCKETCAN)
    for number, frame in enumerate(frames):
        packet = struct.pack(">IB3x8s", *CAN_FRAME.unpack(pack(frame)))
        capture += struct.pack("<IIII", number, 0, len(packet), len(packet)) + packet
    (bench.folder / "boot.pcap").write_bytes(capture)
    fields = ["frame.protocols", "_ws.malformed", "_ws.expert", "_ws.col.Info"]
    listing = subprocess.run(["tshark", "-n", "-r", bench.folder / "boot.pcap", "-d", "can.subdissector,canopen",
                              "-T", "fields", *(f"-e{field}" for field in fields)],
                             check=True, stdout=subprocess.PIPE, text=True, timeout=PATIENCE).stdout
    rows = [line.split("\t") for line in listing.splitlines()]
    return [(protocols, malformed + expert, summary) for protocols, malformed, expert, summary in rows]


def test_wireshark_finds_no_malformed_frame_in_a_boot(bench):
    # The dissector is not given a frame without data, so SYNC has its counter.
    bench.write_network([PUMP, CLAMP], **NO_HURRY, sync_period_us=100000, sync_counter=4, time_period_ms=500)
    bench.boot()
    run_plc(bench)
    bench.canmaster("sdo", "read", 5, "2001:00", "string")
    for frame in ("605#70", "080#", "100#", "77F#05"):
        bench.wire.expect(frame)
    frames = list(bench.wire.frames)
    cut_short = ["605#2B17", "000#01", "100#0000"]

    rows = dissect(bench, frames + cut_short)
    assert len(rows) == len(frames + cut_short)
    assert {protocols for protocols, _, _ in rows} == {"can:canopen"}
    assert [frame for frame, (_, complaint, _) in zip(frames + cut_short, rows) if complaint] == cut_short
    summaries = "\n".join(summary for _, _, summary in rows[:len(frames)])
    for part in ("Reset communication", "Boot-up", "Initiate upload request", "Initiate download request",
                 "Download segment request", "Upload segment request", "Start remote node", "PDO1 (rx)", "PDO1 (tx)",
                 "SYNC", "TIME STAMP"):
        assert part in summaries
