"""Settings for the test suite."""

from lineside.settings import *  # noqa: F403
