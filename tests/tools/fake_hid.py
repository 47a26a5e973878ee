"""An MCP2221 as the real EasyMCP2221 sees it: 64-byte HID reports, after Microchip's DS20005565."""

from imagegen import NoAcknowledge

IDLE, NACKED, NO_STOP, DATA_READY = 0x00, 0x25, 0x45, 0x55


class FakeMcp2221:
    """It stands for the `hid` module and for its one device. GP2 is wired to BKSEL."""

    def __init__(self, rig, serial="0001"):
        self.rig = rig
        self.loses_reply = lambda data: False
        self.is_open = False
        self._serial = serial
        self._state, self._held, self._data, self._reply = IDLE, b"", b"", []

    def enumerate(self, vendor, product):
        return [{"path": b"fake", "serial_number": self._serial}]

    def device(self):
        return self

    def open_path(self, path):
        self.is_open = True

    def close(self):
        self.is_open = False

    def read(self, size, timeout_ms):
        assert timeout_ms > 0, "a lost reply would hang the station"
        return self._reply

    def write(self, report):
        request = bytes(report[1:])
        self._reply = reply = [request[0], *bytes(63)]
        length, address = request[1], request[3] >> 1
        match request[0]:
            case 0x10:  # status, cancel and speed
                self._state = IDLE if request[2] == 0x10 else self._state
                reply[3], reply[8], reply[21:24] = request[3], self._state, [1, 1, 1]
            case 0x90:
                self._transfer(address, request[4 : 4 + length], 0)
                self._reply = [] if self.loses_reply(request[4 : 4 + length]) else reply
            case 0x94:
                self._held, self._state = request[4 : 4 + length], NO_STOP
            case 0x93:
                assert self._state == NO_STOP
                self._transfer(address, self._held, length)
            case 0x40:
                reply[2] = NACKED if self._state == NACKED else DATA_READY
                reply[3 : 4 + len(self._data)] = [len(self._data), *self._data]
            case 0x60 if request[7] & 0x80 and request[10] & 0x0F == 0:  # GP2 is an output
                self.rig.unit.set_bksel(request[10] >> 4 & 1)
            case 0x61:
                reply[22:26] = [0x08] * 4  # every pin starts as an input
            case 0xB0:
                reply[2:4] = [2, 3]

    def _transfer(self, address, data, count):
        try:
            self._data, self._state = self.rig.transfer(address, data, count), IDLE
        except NoAcknowledge:
            self._data, self._state = b"", NACKED
