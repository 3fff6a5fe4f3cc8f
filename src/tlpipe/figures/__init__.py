"""Figures. They know only datasets."""
