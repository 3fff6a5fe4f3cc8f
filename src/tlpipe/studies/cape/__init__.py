"""Stappers' thesis, chapter 2: CAPE singular vectors."""
