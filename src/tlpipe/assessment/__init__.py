"""Assessing a user's model: are its derivatives right, and how long does its TL model hold?"""

from tlpipe.assessment.in_memory import assess

__all__ = ["assess"]
