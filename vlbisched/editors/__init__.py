"""Editing a schedule or a session by hand, with undo and saving."""
