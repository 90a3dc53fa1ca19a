"""What can happen to a reply on its way to the client."""

import numpy as np

REPLY_FAULTS = ("timeout", "late_reply", "dropped_link")
BLOCK_FAULTS = ("short_block", "garbled_block", "junk_values")


def block(payload: bytes) -> bytes:
    size = str(len(payload))
    return f"#{len(size)}{size}".encode() + payload


def damaged_block(payload: bytes, kind: str, rng: np.random.Generator) -> bytes:
    """Each kind takes one of several shapes, by chance."""
    whole = block(payload)
    header = whole[: len(whole) - len(payload)]
    place = int(rng.integers(max(len(payload) // 16, 1))) * 16
    if kind == "short_block":
        shapes = [header + payload[:place], block(payload[:place])]
    elif kind == "garbled_block":
        shapes = [b"\xa3" + whole[1:], whole[:2] + b"x" + whole[3:], header + rng.bytes(3) + payload]
    else:
        # Random bytes, zeros, or values from elsewhere in the block, which look as sound as any.
        size = len(payload[place : place + 16])
        junk = [rng.bytes(size), bytes(size), (payload[place + 16 :] + payload)[:size]]
        shapes = [header + payload[:place] + each + payload[place + size :] for each in junk]
    return shapes[rng.integers(len(shapes))]
