"""A released import path."""

from xlmimo.study.receiver import check_receiver, scheme

__all__ = ["check_receiver", "scheme"]
