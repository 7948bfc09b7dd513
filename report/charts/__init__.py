"""Figures for files and print."""
