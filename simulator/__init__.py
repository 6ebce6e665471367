"""From geometry to synthetic observations, and to the scatter that they would give."""
