"""The schedule builder and the residual editor. They hold no physics: `drafting` and `reviewing` do the work."""
