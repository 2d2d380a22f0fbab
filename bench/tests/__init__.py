"""Tests of the harness that need neither a peer nor gsmat-shell."""
