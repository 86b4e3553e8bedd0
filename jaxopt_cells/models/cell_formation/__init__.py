"""Cell formation with queues and breakdowns."""
