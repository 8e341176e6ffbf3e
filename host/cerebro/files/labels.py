"""What channel labels say about the headset."""

from collections.abc import Sequence

MUSE = ("TP9", "AF7", "AF8", "TP10")
EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
TGAM_SUMMARY = ("poor_signal", "attention", "meditation")
_SPELLINGS = {
    label.upper(): label
    for label in (*MUSE, *EPOC, *TGAM_SUMMARY, "Right AUX", "Left AUX", "Fp1", "Fp2", "Fz", "Cz", "Pz", "Oz")
}


def usual_spelling(label: str) -> str:
    return _SPELLINGS.get(label.upper().replace("_AUX", " AUX"), label)


def device_kind(labels: Sequence[str], rate_hz: float, otherwise: str) -> str:
    if set(MUSE) == {label for label in labels if "AUX" not in label}:
        return "muse"
    if len(labels) == len(EPOC) and len(set(labels) - set(EPOC)) <= 1:
        return "epoc"
    if tuple(labels[:3]) == TGAM_SUMMARY or (tuple(labels), rate_hz) == (("Fp1",), 512):
        return "tgam"
    return "melon" if (tuple(labels), rate_hz) == (("Fp1", "Fp2"), 250) else otherwise
