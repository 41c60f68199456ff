"""Subarray selection, user scheduling and pilot assignment for the XL-MIMO uplink."""

from xlmimo.channel.network import Network
from xlmimo.channel.scenario import draw_network
from xlmimo.uplink.allocation import Allocation

__all__ = ["Allocation", "Network", "draw_network"]
