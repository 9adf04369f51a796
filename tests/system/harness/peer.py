"""A raw station on the bus. Frames are text as cansend takes it: "605#4000100000000000", "705#R"."""

import errno
import re
import select
import socket
import struct
import threading

from harness.waiting import PATIENCE, wait_until

CAN_FRAME = struct.Struct("=IB3x8s")
SO_RCVBUFFORCE = 33


def pack(frame):
    can_id, data = frame.split("#")
    if data.startswith("R"):
        return CAN_FRAME.pack(int(can_id, 16) | socket.CAN_RTR_FLAG, int(data[1:] or 0), b"")
    return CAN_FRAME.pack(int(can_id, 16), len(data) // 2, bytes.fromhex(data))


def unpack(message):
    can_id, length, data = CAN_FRAME.unpack(message)
    text = f"R{length or ''}" if can_id & socket.CAN_RTR_FLAG else data[:length].hex().upper()
    return f"{can_id & socket.CAN_EFF_MASK:03X}#{text}"


def connect(interface):
    if interface.startswith("virtual:"):
        connection = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        connection.connect(interface.removeprefix("virtual:"))
    else:
        connection = socket.socket(socket.PF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        connection.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        connection.bind((interface,))
    return connection


class Peer:
    """Records what all others send. A pattern is a regular expression for the start of a frame."""

    def __init__(self, interface, on_frame=lambda frame: None):
        self.frames = []
        self._on_frame = on_frame
        self._connection = connect(interface)
        self._news = threading.Condition()
        self._open = True
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def close(self):
        self._open = False
        self._listener.join()
        self._connection.close()

    def send(self, frame):
        def taken():
            try:
                return self._connection.send(pack(frame))
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                return False
        wait_until(taken, f"room for {frame}")

    def mark(self):
        """The present place in the recording, for `since`."""
        return len(self.frames)

    def seen(self, pattern, since=0):
        return [frame for frame in self.frames[since:] if re.match(pattern, frame)]

    def last(self, pattern):
        return next((frame for frame in reversed(self.frames) if re.match(pattern, frame)), None)

    def expect(self, pattern, since=0):
        """Waits for such a frame, and returns the place after it."""
        place = since

        def found():
            nonlocal place
            while place < len(self.frames):
                place += 1
                if re.match(pattern, self.frames[place - 1]):
                    return True
            return False

        with self._news:
            assert self._news.wait_for(found, PATIENCE), f"waited {PATIENCE} s in vain for {pattern}"
        return place

    def ask(self, request, pattern):
        """Sends a frame and returns the first answer that matches."""
        since = self.mark()
        self.send(request)
        return self.frames[self.expect(pattern, since) - 1]

    def _listen(self):
        while self._open:
            if not select.select([self._connection], [], [], 0.05)[0]:
                continue
            try:
                message = self._connection.recv(CAN_FRAME.size)
            except OSError:
                return
            if not message:
                return
            frame = unpack(message)
            with self._news:
                self.frames.append(frame)
                self._news.notify_all()
            self._on_frame(frame)
