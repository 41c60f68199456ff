"""Strategies that choose pilots, serving subarrays and powers."""
