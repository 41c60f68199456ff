"""A released import path."""

from xlmimo.study.csv_files import csv_text

__all__ = ["csv_text"]
