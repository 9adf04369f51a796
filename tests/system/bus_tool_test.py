"""A configuration tool on the bus, with an SDO client of its own, sets up a slave that the file does not name."""

import struct

import pytest

from harness.machine import CLAMP, NO_HURRY

MASTER = 127


class Aborted(Exception):
    pass


class Tool:
    def __init__(self, peer):
        self.peer = peer

    def exchange(self, request):
        text = self.peer.ask(f"{0x600 + MASTER:03X}#{request.ljust(8, bytes(1)).hex()}", f"{0x580 + MASTER:03X}#")
        reply = bytes.fromhex(text[4:])
        if reply[0] == 0x80:
            raise Aborted(f"{int.from_bytes(reply[4:], 'little'):08X}")
        return reply

    def read(self, index, sub):
        reply = self.exchange(struct.pack("<BHB", 0x40, index, sub))
        assert reply[0] & 0xF3 == 0x43 and reply[1:4] == struct.pack("<HB", index, sub)
        return int.from_bytes(reply[4:8 - (reply[0] >> 2 & 3)], "little")

    def write(self, index, sub, size, value):
        address = struct.pack("<HB", index, sub)
        reply = self.exchange(bytes([0x23 | (4 - size) << 2]) + address + value.to_bytes(size, "little"))
        assert reply[:4] == b"\x60" + address

    def write_domain(self, index, sub, data):
        assert self.exchange(struct.pack("<BHBI", 0x21, index, sub, len(data)))[0] == 0x60
        for number, start in enumerate(range(0, len(data), 7)):
            segment, toggle, last = data[start:start + 7], (number & 1) << 4, start + 7 >= len(data)
            assert self.exchange(bytes([toggle | (7 - len(segment)) << 1 | last]) + segment)[0] == 0x20 | toggle

    def map_pdo(self, record, cob_id, entry):
        self.write(record, 1, 4, 0x80000000 | self.read(record, 1))
        self.write(record, 2, 1, 255)
        self.write(record + 0x200, 0, 1, 0)
        self.write(record + 0x200, 1, 4, entry)
        self.write(record + 0x200, 0, 1, 1)
        self.write(record, 1, 4, cob_id)


def concise_dcf(*entries):
    return struct.pack("<I", len(entries)) + b"".join(
        struct.pack("<HBI", index, sub, size) + value.to_bytes(size, "little") for index, sub, size, value in entries)


def start_master_alone(bench, **master):
    bench.write_network([{**CLAMP, **{key: [{**CLAMP[key][0], "fixed": True}] for key in ("tpdo", "rpdo")}}])
    bench.start_simulator()
    bench.write_network([], **NO_HURRY, **master)
    bench.start_daemon()
    bench.wire.expect("77F#05")
    return Tool(bench.peer())


@pytest.mark.on("virtual", "vcan")
def test_a_tool_assigns_configures_maps_and_starts_a_slave(bench):
    tool = start_master_alone(bench)
    assert bench.status()["nodes"] == []
    tool.write_domain(0x1F22, 6, concise_dcf((0x1800, 5, 2, 200), (0x1017, 0, 2, 250)))
    tool.write(0x1016, 1, 4, 6 << 16 | 3000)
    tool.map_pdo(0x1400, 0x186, 0x60000108)
    tool.map_pdo(0x1800, 0x206, 0x62000108)
    since = bench.wire.mark()
    tool.write(0x1F81, 6, 4, 0b111)
    tool.write(0x1F82, 6, 1, 7)  # reset communication

    for frame in ("000#8206", "606#2B001805C8000000", "606#2B171000FA000000", "000#0106", "206#00", "706#05"):
        since = bench.wire.expect(frame, since)
    bench.wait_for_node(6, "running")
    assert tool.read(0x1F82, 6) == 5

    bench.sim("set", "clamp.switches", 0x5A)
    bench.wire.expect("186#5A")
    assert tool.read(0x6000, 1) == 0x5A
    with pytest.raises(Aborted, match="08000021"):
        tool.write(0x6200, 1, 1, 0xFF)


def test_a_read_only_dictionary_refuses_the_tool(bench):
    tool = start_master_alone(bench, read_only_dictionary=True)
    with pytest.raises(Aborted):
        tool.write(0x1F81, 6, 4, 0b111)
    assert tool.read(0x1F81, 6) == 0
