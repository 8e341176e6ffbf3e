"""What the operating system must allow before a USB headset can be opened."""

import sys

EPOC_USB_IDS = ((0x21A1, 0x0001), (0x1234, 0xED02))

UDEV_RULES = "".join(
    f'SUBSYSTEM=="{subsystem}", ATTRS{{idVendor}}=="{vendor:04x}", ATTRS{{idProduct}}=="{product:04x}", '
    'MODE="0660", GROUP="plugdev", TAG+="uaccess"\n'
    for vendor, product in EPOC_USB_IDS
    for subsystem in ("usb", "hidraw")
)

if sys.platform == "linux":
    HID_REMEDY = "install the udev rules that `cerebro doctor` prints, then plug the dongle in again"
    SERIAL_REMEDY = "join the port's group (dialout or uucp) and log in again"
else:
    HID_REMEDY = "allow this terminal to use input devices in the system's privacy settings"
    SERIAL_REMEDY = "close any program that has the port open"
