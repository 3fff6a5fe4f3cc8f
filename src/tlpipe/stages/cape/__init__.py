"""The stages of the CAPE singular vectors."""
