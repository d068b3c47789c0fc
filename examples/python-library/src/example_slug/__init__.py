import re


def slug(title: str) -> str:
    """Return the title's words in lower case, joined by dashes."""
    return "-".join(re.findall(r"[^\W_]+", title.lower()))
