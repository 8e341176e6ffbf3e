# With the heap locked, any allocation raises; on a 31-bit build, so does any integer from 2**30 up.
import micropython

from cerebro_core import panel
from cerebro_core.baud import BaudFinder
from cerebro_core.guard import ARMED, FAULT, Guard
from cerebro_core.link import crc16
from cerebro_core.settings import Settings
from cerebro_core.show import TENS_ON, Show
from cerebro_core.sliders import Sliders
from cerebro_core.thinkgear import Parser, encode_packet

TICKS_MASK = (1 << 30) - 1
packets = [
    encode_packet(b"\x02\x00\x83\x18" + power * 24 + b"\x04" + score + b"\x05" + score)
    for power, score in ((b"\xff", b"\xff"), (b"\x00", b"\x01"), (b"\x80", b"\x64"))
]
packets += [encode_packet(b"\x81\x20" + b"\x4b\x7f\xff\xff\x7f\x80\x00\x00" * 4), b"\xaa\xaa\x20\x02"]
packets += [encode_packet(b"\x80\x02\x80\x00"), encode_packet(b"\x55\x86\x05\xff\xff\xff\xff\xff")]
sliders = Sliders(Settings({"sliders": {"log_taper": True, "low": [65535] * 8, "high": [0] * 8}}))
show, frame, finder, lowest = Show(sliders.values), panel.new_frame(), BaudFinder(0), [0]


def take_raw(sample):
    lowest[0] = min(lowest[0], sample)


def run_show(parser, rounds):
    for turn in range(rounds):
        parser.feed(packets[turn % 7])
        parser.flush()
        sliders.take(turn % 8, turn * 7919 % 65536)
        show.sliders_moved()
        show.alert_left_ms = turn % 3
        show.advance(TICKS_MASK // 2 if turn % 50 == 0 else 8333, TENS_ON)
        panel.fill_frame(frame, show.pixels)
        finder.step(turn, turn % 64, turn % 100 == 0)
        crc16(packets[0])


def arm_across_the_wrap(guard, now):
    guard.step(now, False, True)
    guard.arm(now)
    for turn in range(400):
        now = 0 if now == TICKS_MASK - 9 else now + 10
        guard.step(now, 20 < turn < 40, True)
        if guard.state is ARMED:
            guard.level(now, 100, 100)
    reached = guard.pulse_us[0]
    guard.step(now + 500, False, True)
    return reached


parser = Parser(take_raw, show.take)
parser.packets = parser.bad_packets = 0x1FFFFFFF - 100
guard = Guard({"off_us": [500, 2500], "max_us": [2500, 500]}, TICKS_MASK - 1509)
reached = 0  # a new global would grow the table
micropython.heap_lock()
run_show(parser, 3000)
reached = arm_across_the_wrap(guard, TICKS_MASK - 1509)
micropython.heap_unlock()
print(lowest[0], parser.packets, reached, guard.state is FAULT, guard.pulse_us)
