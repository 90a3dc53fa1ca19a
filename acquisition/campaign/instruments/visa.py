"""The keys that every instrument on a VISA link has."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from acquisition.keys.quantities import Duration
from acquisition.keys.section import CampaignSection, Text

_HOST = r"(?:[\w.-]+|\[[0-9a-f:.%\w]+\])"
_SOCKET = re.compile(rf"TCPIP\d*::{_HOST}::(\d{{1,5}})::SOCKET", re.IGNORECASE | re.ASCII)
_OTHERS = re.compile(
    rf"(?:TCPIP\d*::{_HOST}(?:::[a-z][\w,]*)?|GPIB\d*(?:::\d{{1,2}}){{1,2}}|USB\d*(?:::[\w-]+){{3,4}})(?:::INSTR)?",
    re.IGNORECASE | re.ASCII,
)


def _resource_name(text: str) -> str:
    on_socket = _SOCKET.fullmatch(text)
    if on_socket and not 0 < int(on_socket[1]) < 65536:
        raise ValueError(f"port {on_socket[1]} does not exist. Most instruments listen on 5025")
    if not on_socket and (not _OTHERS.fullmatch(text) or text.upper().endswith(("::SOCKET", "::SOCKET::INSTR"))):
        raise ValueError(
            f"{text!r} is not a VISA address. Write it like TCPIP0::192.168.1.10::5025::SOCKET, "
            "TCPIP0::192.168.1.10::hislip0::INSTR or GPIB0::16::INSTR"
        )
    # PyVISA knows these words in upper case only.
    return re.sub(r"(?i)^(tcpip|gpib|usb)|::(socket|instr)$", lambda word: word[0].upper(), text)


VisaAddress = Annotated[Text, AfterValidator(_resource_name)]


class VisaSection(CampaignSection):
    address: VisaAddress
    """The VISA resource name, such as `TCPIP0::192.168.1.10::5025::SOCKET` or `GPIB0::16::INSTR`."""

    timeout_s: Duration = Field(default=10.0, ge=0.001, le=3600)
    """How long a plain reply may take. A sweep's own time is allowed on top of it."""
