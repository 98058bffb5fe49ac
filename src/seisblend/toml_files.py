"""TOML files as people save them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from seisblend.errors import InputError

_LARGEST_FILE, _MOST_KEY_PARTS = 64_000_000, 16
_TEXT = re.compile(  # strings and comments; one that is never closed runs on, so that nothing is tried twice
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|' + r"'''.*?(?:'{3,5}|\Z)|"
    r'"(?:[^"\\\n]|\\.)*+"?|' + r"'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{_MOST_KEY_PARTS}}}")


def read_toml(path: Path, kind: str = "a job file", example: str = 'memory = "4GB"') -> dict[str, Any]:
    """`kind` and `example` are for messages: what the file should be, and a line of one."""
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}. Give {kind}.")
    if path.stat().st_size > _LARGEST_FILE:
        raise InputError(f"{path} holds over {_LARGEST_FILE} bytes, the limit for {kind}. Check the name.")
    content = path.read_bytes()
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    try:
        text = content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        if _LONG_KEY.search(_TEXT.sub("", text)):  # tomllib's time and memory grow with the parts squared
            raise InputError(
                f"{path} has a key of over {_MOST_KEY_PARTS} dotted parts, the limit for {kind}. Write lines "
                f"such as {example}."
            )
        return tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Write lines such as {example}.") from None
