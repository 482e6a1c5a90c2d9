"""Failures that are the user's to mend, and so are shown as one message without a traceback."""


class SweepError(Exception):
    """A run cannot start or go on; the message names the cause."""


class StudyError(SweepError, ValueError):
    """A mistake in a study, a model or an argument; the message names the file, the place and the cause."""
