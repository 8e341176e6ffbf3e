"""The AES keys, which all follow from the last four characters of the dongle's serial."""

from dataclasses import dataclass

from Crypto.Cipher import AES


@dataclass(frozen=True)
class Scheme:
    model: str
    layout: str  # a to d stand for the serial's last four characters, the rest is hex; empty: not encrypted
    mask: int = 0  # XORed with every byte before decrypting


EPOC_A = Scheme("EPOC", "d 00 c 54 b 10 a 42 d 00 c 48 b 00 a 50")
EPOC_B = Scheme("EPOC", "d 00 c 48 d 00 c 54 b 10 a 42 b 00 a 50")
EPOC_PLUS = Scheme("EPOC+", "d c c b b b c a d a c c a a c d")
EPOC_PLUS_14_BIT = Scheme("EPOC+", "d 00 c 15 b 00 a 0C b 00 c 44 d 00 c 58")
EPOC_PLUS_PREMIUM = Scheme("EPOC+", "c d c d b a b a a b a b d c d c")
EPOC_X = Scheme("EPOC X", "d c a a c d c a d a b c d c c b", mask=0x55)
ENCRYPTED = (EPOC_A, EPOC_B, EPOC_PLUS, EPOC_PLUS_14_BIT, EPOC_PLUS_PREMIUM, EPOC_X)
DECRYPTED = Scheme("EPOC", "")


def derive_key(scheme: Scheme, serial: str) -> bytes:
    characters = dict(zip("abcd", serial.encode("ascii", "replace")[-4:], strict=True))
    return bytes(characters[word] if len(word) == 1 else int(word, 16) for word in scheme.layout.split())


class Cipher:
    """Takes any number of whole reports at once."""

    def __init__(self, scheme: Scheme, serial: str) -> None:
        self._aes = AES.new(derive_key(scheme, serial), AES.MODE_ECB) if scheme.layout else None
        self._mask = bytes(byte ^ scheme.mask for byte in range(256))

    def decrypt(self, reports: bytes) -> bytes:
        return self._aes.decrypt(reports.translate(self._mask)) if self._aes else reports

    def encrypt(self, reports: bytes) -> bytes:
        return self._aes.encrypt(reports).translate(self._mask) if self._aes else reports
