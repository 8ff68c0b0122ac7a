"""What a back office asks of stored results: how an amount arose, what changed, and what to claim. Read on demand."""
