"""Runs studies: command line, settings, drops, statistics, tracking and report."""
