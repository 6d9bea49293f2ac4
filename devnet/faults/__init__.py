"""Faults. They wrap the honest engine from outside; it never asks whether it is faulty."""
