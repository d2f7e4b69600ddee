"""Keeping what a cross-compiler made, so that it runs once for each source."""

import contextlib
import hashlib
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from relayfw.base.errors import InputError
from relayfw.kernel.toolchain import cache_folder, run_compiler


def cross_compile(command: Sequence[str], files: Mapping[str, str], product: str, version: str) -> bytes:
    """Run a command in a scratch folder that holds the files, and give the file called `product` that it writes.

    `version` is anything that changes when the compiler does.
    """
    kept = cache_folder() / (hashlib.sha256(repr((command, files, version)).encode()).hexdigest()[:32] + ".cross")
    with contextlib.suppress(OSError):
        content = kept.read_bytes()
        if hashlib.sha256(content[:-32]).digest() == content[-32:]:
            return content[:-32]
    with tempfile.TemporaryDirectory(prefix="relayfw-", ignore_cleanup_errors=True) as scratch:
        for name, text in files.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        done = run_compiler(command, scratch)
        if done.returncode or not Path(scratch, product).is_file():
            raise InputError(f"the cross-compiler ({' '.join(command[:3])}) failed\n{done.stderr.strip()[:2000]}")
        content = Path(scratch, product).read_bytes()
    # A reader checks the digest, so a write that is cut short or that cannot happen costs only time.
    with contextlib.suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(content + hashlib.sha256(content).digest())
    return content
