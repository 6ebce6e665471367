"""The schedule builder and the residual editor. They hold no physics: `vlbisched.editors` does the work."""
