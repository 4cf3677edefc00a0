"""Where a link may lead: to a site that the host has listed, and never into the host's own network."""

import ipaddress
from collections.abc import Sequence
from contextlib import suppress

from yarl import URL

from bot.errors import LinkError

ANY_SITE = "*"
DISCORD_FILES = ("cdn.discordapp.com", "media.discordapp.net")
LINKS_OFF = "Sabi's host has not switched links on, so give the file itself."
NOT_PUBLIC = "That link leads to a private address, which Sabi does not open."
_NAT64, _OLD_IPV4 = ipaddress.ip_network("64:ff9b::/96"), ipaddress.ip_network("::/96")


def is_public(address: str) -> bool:
    """Whether an IP address is one of the internet's. One that wraps an IPv4 address is judged by that."""
    ip = ipaddress.ip_address(address.partition("%")[0])
    if isinstance(ip, ipaddress.IPv6Address):
        if ip.is_site_local:
            return False
        wrapped = ipaddress.IPv4Address(int(ip) & 0xFFFFFFFF) if ip in _NAT64 or ip in _OLD_IPV4 else None
        ip = ip.ipv4_mapped or ip.sixtofour or wrapped or ip
    return ip.is_global and not ip.is_multicast


def require_links_on(sites: Sequence[str]) -> None:
    """Raise `LinkError` unless the host has listed any site."""
    if not sites:
        raise LinkError(LINKS_OFF, code="links_off")


def require_listed(url: URL, sites: Sequence[str]) -> None:
    """Raise `LinkError` unless it is on one of the sites or under one, or among Discord's own files."""
    require_links_on(sites)
    host = (url.raw_host or "").lower().rstrip(".")
    if not any(site == ANY_SITE or f".{host}".endswith(f".{site}") for site in (*sites, *DISCORD_FILES)):
        raise LinkError(
            "Sabi does not open links to {host}. Its host allows: {sites}.",
            code="site_not_listed",
            host=host,
            sites=", ".join(sites),
        )


def require_plain(url: URL) -> None:
    """Raise `LinkError` for another scheme than the web's, a password, or a private address in place of a name."""
    if url.scheme not in ("http", "https") or not url.host or url.user is not None or url.password is not None:
        raise LinkError("That link does not lead to a plain web address.")
    with suppress(ValueError):
        if not is_public(url.host):
            raise LinkError(NOT_PUBLIC, code="private_address")
