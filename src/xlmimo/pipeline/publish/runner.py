"""Moved to xlmimo.pipeline.runner."""

import sys

from xlmimo.pipeline import runner

sys.modules[__name__] = runner
