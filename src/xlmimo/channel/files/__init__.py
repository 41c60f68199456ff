"""Reading and writing networks. docs/own-site.md describes the formats."""

from xlmimo.channel.files.disk import InputWarning
from xlmimo.channel.files.saving import save_network
from xlmimo.channel.files.site import MAX_BYTES, Site, holds_positions, load_network, load_setups, load_site

__all__ = [
    "MAX_BYTES",
    "InputWarning",
    "Site",
    "holds_positions",
    "load_network",
    "load_setups",
    "load_site",
    "save_network",
]
