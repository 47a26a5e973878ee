"""An FT232H as pyftdi's real I2cController sees it: MPSSE commands in, sampled bits out."""

from pyftdi.ftdi import Ftdi

from imagegen import NoAcknowledge

SCL, SDA = 0x01, 0x02


class FakeFtdi:
    """It turns pin changes and clocked bytes back into transactions for a Rig.

    A write is delivered at its STOP, so its acknowledges are predicted: from the rig's part for
    an address and a pointer, and by `nack_last_byte` for data.
    """

    is_connected = False
    has_wide_port = True
    fifo_sizes = (1024, 1024)
    mpsse_bit_delay = 5e-7

    def __init__(self, rig, bksel_pin):
        self.rig = rig
        self.nack_last_byte = lambda data: False
        self.frequency = None
        self._bksel_pin = bksel_pin
        self._pins = self._direction = 0
        self._replies = bytearray()
        self._messages = []
        self._acknowledged = False
        self._unread = None

    def open_mpsse_from_url(self, url, direction, initial, frequency):
        self.is_connected, self.frequency = True, frequency
        self._pins = initial & direction
        return frequency

    def close(self, freeze=False):
        self.is_connected = False

    def enable_3phase_clock(self, enable):
        pass

    def enable_drivezero_mode(self, lines):
        pass

    def read_data_bytes(self, size, attempt=1, request_gen=None):
        if request_gen:
            self.write_data(request_gen(size))
        data, self._replies = self._replies[:size], self._replies[size:]
        return data

    def write_data(self, commands):
        stream = iter(commands)
        for command in stream:
            if command in (Ftdi.SET_BITS_LOW, Ftdi.SET_BITS_HIGH):
                self._set_pins(8 * (command == Ftdi.SET_BITS_HIGH), next(stream), next(stream))
            elif command in (Ftdi.GET_BITS_LOW, Ftdi.GET_BITS_HIGH):
                self._replies.append(self._pins >> 8 * (command == Ftdi.GET_BITS_HIGH) & 0xFF)
            elif command == Ftdi.WRITE_BYTES_NVE_MSB:
                _, _, byte = next(stream), next(stream), next(stream)
                self._take_byte(byte)
            elif command == Ftdi.READ_BITS_PVE_MSB:
                next(stream)
                self._replies.append(not self._acknowledged)
            elif command in (Ftdi.READ_BYTES_PVE_MSB, Ftdi.WRITE_BITS_NVE_MSB):
                _, bits = next(stream), next(stream)
                if command == Ftdi.READ_BYTES_PVE_MSB:
                    self._unread += 1
                elif bits:  # the master's NACK ends a read
                    self._deliver(self._unread)
            else:
                assert command == Ftdi.SEND_IMMEDIATE

    def _set_pins(self, shift, levels, direction):
        before = self._pins
        self._pins = before & ~(0xFF << shift) | levels << shift
        self._direction = self._direction & ~(0xFF << shift) | direction << shift
        if self._direction & self._bksel_pin:
            self.rig.unit.set_bksel(int(bool(self._pins & self._bksel_pin)))
        if before & self._pins & SCL and (before ^ self._pins) & SDA:
            if not self._pins & SDA:
                self._messages.append(bytearray())
            elif self._messages:
                self._deliver(0)

    def _take_byte(self, byte):
        message = self._messages[-1]
        message.append(byte)
        self._unread = 0
        buffer = self.rig.unit.buffer
        is_buffer = message[0] >> 1 == buffer.address
        self._acknowledged = is_buffer or self.rig.memory.answers(message[0] >> 1)
        if is_buffer and len(message) == 2:
            self._acknowledged = byte & 0x3F in buffer.part.pointers
        elif len(message) > 2:
            self._acknowledged = not self.nack_last_byte(bytes(message[1:]))

    def _deliver(self, count):
        first, self._messages = self._messages[0], []
        try:
            if len(first) > 1:
                self._replies += self.rig.transfer(first[0] >> 1, bytes(first[1:]), count)
        except NoAcknowledge:
            assert not self._acknowledged
