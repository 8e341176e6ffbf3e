"""Who may use the page."""

import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

_ANY_ADDRESS = ("", "0.0.0.0", "::")


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name == "localhost"


class Access:
    """The rules for a server that listens on `host`. Beyond loopback there is a token."""

    def __init__(self, host: str) -> None:
        self._host = host.lower()
        self.token = "" if _is_loopback(self._host) else secrets.token_urlsafe(18)

    def url(self, port: int) -> str:
        name = socket.gethostname() if self._host in _ANY_ADDRESS else self._host
        name = f"[{name}]" if ":" in name else name
        return f"http://{name}:{port}/" + (f"?token={self.token}" if self.token else "")

    def refusal(self, host: str, origin: str | None, token: str) -> str:
        """Why a request with these Host and Origin headers is refused; empty if it is not."""
        if not self._is_ours(host):
            return "This page answers only to its own host name; use the address that Cerebro printed."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "Requests from another origin are refused."
        if self.token and not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            return "The token is missing or wrong; use the whole address that Cerebro printed."
        return ""

    def _is_ours(self, host: str) -> bool:
        """Another site can point its own name at this computer, but not a bare address."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        if not self.token:
            return _is_loopback(name)
        computer = socket.gethostname().lower()
        names = (self._host, "localhost", computer, f"{computer}.local")
        return bool(name) and (name in names or _address(name) is not None)
