from cerebro.devices.decoding import Decoder, Track
from cerebro.events import Stream

RATE_HZ = 512
UV_PER_COUNT = 1.8e6 / 4096 / 2000
EEG = Track(Stream("eeg", ("Fp1",), RATE_HZ, "uV"), modulus=1 << 32)


class ThinkGearDecoder(Decoder):
    pass
