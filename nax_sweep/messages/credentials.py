"""Keep the logins of URIs out of messages and files."""

import re

LOGIN = re.compile(r"(?<=://)([^\s/:@]*)(?::(\S*))?@")
_QUERY = re.compile(r"(?i)([?&](?:\w*password|pwd|\w*token|\w*secret)=)[^&\s]*")


def scrub(text: str) -> str:
    """Return the text with the credentials of any URI hidden."""
    return _QUERY.sub(r"\1***", LOGIN.sub("***@", text))
