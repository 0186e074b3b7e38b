"""Segmentation of many channels together."""
