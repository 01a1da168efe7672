"""What has been released, held still: the public surface, its prices, and what users stored.

The fixtures here were written by the release of format version 1, commit e331952, and are never
written again. A later release pins what it adds in a folder of its own, with
`python -m tests.released FOLDER`.

A snapshot shows only that nothing changed. Whether a price is right is for the other tests.
"""

from pathlib import Path

VERSION_1 = Path(__file__).parent / "version_1"
