"""Looking for values where they must not be."""

import base64
import re
import struct

MARKER = "MARKER-7f3a"
NUMBER = 1234567.875
INTEGER = 912_345_678_901
_FORMS = (
    MARKER.encode(),
    struct.pack("<d", NUMBER),
    str(NUMBER).encode(),
    struct.pack("<q", INTEGER),
    str(INTEGER).encode(),
)


def exposes(content, depth=3):
    """Looks inside base64 too, as in `ARROW:schema`, from each possible alignment."""
    if any(form in content for form in _FORMS):
        return True
    runs = re.findall(rb"[A-Za-z0-9+/]{16,}", content) if depth else []
    shifted = (run[shift:] for run in runs for shift in range(4))
    return any(exposes(base64.b64decode(r[: len(r) // 4 * 4]), depth - 1) for r in shifted)
