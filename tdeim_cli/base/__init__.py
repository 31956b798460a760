"""Shared utilities: types, errors, checks, notes, progress, threads, memory and safe output."""
