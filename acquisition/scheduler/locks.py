"""Keep two runs from sharing a folder or an instrument. The system releases a lock when its process dies."""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from filelock import FileLock, Timeout

from processing.base.errors import InputError

_FOLDER_LOCK = ".run.lock"
_PATIENCE_S = 0.5  # `status` holds a folder's lock for a moment, to see whether it is free


def locked_folder(folder: Path) -> contextlib.AbstractContextManager[None]:
    return _locked(folder / _FOLDER_LOCK, f"Another run is using {folder}. Wait for it, or choose another folder.")


def folder_in_use(folder: Path) -> bool:
    try:
        if (folder / _FOLDER_LOCK).exists():
            with FileLock(folder / _FOLDER_LOCK, timeout=0):
                pass
    except OSError as error:  # any other means that the folder is read-only
        return isinstance(error, Timeout)
    return False


@contextlib.contextmanager
def locked_instruments(addresses: Mapping[str, str]) -> Iterator[None]:
    folder = Path(tempfile.gettempdir()) / "chansounder-locks"
    with contextlib.suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)  # all users of this computer share its instruments
    with contextlib.ExitStack() as stack:
        for port, name in {_port(address): name for name, address in addresses.items()}.items():
            message = f"Another chansounder is using the {name} at {addresses[name]}. Wait for it, or stop it."
            stack.enter_context(_locked(folder / hashlib.sha256(port.encode()).hexdigest()[:32], message))
        yield


@contextlib.contextmanager
def _locked(path: Path, message: str) -> Iterator[None]:
    try:
        held = FileLock(path, mode=0o666).acquire(timeout=_PATIENCE_S)
    except Timeout:
        raise InputError(message) from None
    with held:
        yield


def _port(address: str) -> str:
    """The same text for the usual spellings of one address."""
    if address.startswith("/"):
        return os.path.realpath(address)
    text = address.lower().replace("localhost", "127.0.0.1").removeprefix("\\\\.\\")
    on_network = re.match(r"tcpip\d*::(.+)::(\d+)::socket|\w+://(.+):(\d+)", text)
    if on_network:
        return ":".join(filter(None, on_network.groups()))
    return re.sub(r"^(tcpip|gpib|usb)::", r"\g<1>0::", text).removesuffix("::instr")
