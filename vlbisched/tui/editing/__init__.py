"""The widgets and keys of the residual editor."""
