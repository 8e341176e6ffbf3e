"""Where switches and pointer movement go: the desktop, OSC, or nowhere."""

from collections.abc import Mapping
from typing import Any, Protocol

from cerebro.errors import CerebroError, UsageError
from cerebro.outputs.osc import OscSender

CLICKS = {"click": ("left", 1), "double_click": ("left", 2), "right_click": ("right", 1)}


class Target(Protocol):
    def press(self, switch: str) -> None: ...

    def move(self, right: int, down: int) -> None: ...


class OscTarget:
    def __init__(self, sender: OscSender) -> None:
        self._sender = sender

    def press(self, switch: str) -> None:
        self._sender.send(f"/cerebro/switch/{switch}", [1])

    def move(self, right: int, down: int) -> None:
        self._sender.send("/cerebro/pointer", [right, down])


class Desktop:
    """An action is one of CLICKS, or keys joined by `+`, such as `space` or `ctrl+tab`."""

    def __init__(self, actions: Mapping[str, str]) -> None:
        try:
            from pynput import keyboard, mouse
        except ModuleNotFoundError as error:
            raise CerebroError(
                "Keys and the mouse need pynput; install it (the [control] extra), or use --osc or --dry-run."
            ) from error
        except ImportError as error:
            raise CerebroError(
                "There is no desktop to send keys to; run this in an X11, Windows or macOS desktop, "
                "or use --osc or --dry-run."
            ) from error
        self._keyboard, self._mouse, self._buttons = keyboard.Controller(), mouse.Controller(), mouse.Button
        self._clicks = {switch: CLICKS[action] for switch, action in actions.items() if action in CLICKS}
        self._keys = {
            switch: [
                _key(name, keyboard.Key) for name in (action.split("+") if len(action) > 1 else [action])
            ]
            for switch, action in actions.items()
            if action not in CLICKS
        }

    def press(self, switch: str) -> None:
        if switch in self._clicks:
            button, count = self._clicks[switch]
            self._mouse.click(self._buttons[button], count)
            return
        *modifiers, key = self._keys[switch]
        with self._keyboard.pressed(*modifiers):
            self._keyboard.tap(key)

    def move(self, right: int, down: int) -> None:
        self._mouse.move(right, down)


def _key(name: str, named_keys: Any) -> Any:
    if len(name) == 1:
        return name
    if name.lower() not in named_keys.__members__:
        raise UsageError(
            f"'{name}' is no key; give a character, a name such as space or tab, or {', '.join(CLICKS)}."
        )
    return named_keys[name.lower()]
