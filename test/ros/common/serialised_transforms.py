import math
import struct


def serialised(*links, order="<"):
    """Return the CDR of a `TFMessage`. A link is a parent, a child, seconds, x, y and a yaw."""
    body = b""

    def put(kind, *values):
        nonlocal body
        body += bytes(-len(body) % struct.calcsize(kind)) + struct.pack(order + kind * len(values), *values)

    put("I", len(links))
    for parent, child, time, x, y, yaw in links:
        put("I", int(time), round(time % 1 * 1e9))
        for name in (parent, child):
            put("I", len(name) + 1)
            body += name.encode() + b"\0"
        put("d", x, y, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
    return bytes([0, order == "<", 0, 0]) + body
