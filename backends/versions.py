"""Package versions, read without importing the packages."""

from importlib import metadata


def installed(*packages: str) -> dict[str, str]:
    """The versions of those of `packages` that are installed."""
    versions = {}
    for package in packages:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return versions


def why_missing(*packages: str) -> str | None:
    """None if all of `packages` are installed; else the command that installs the rest."""
    found = installed(*packages)
    missing = " ".join(package for package in packages if package not in found)
    return f"a package is missing: run `pip install {missing}`" if missing else None
