"""The linear filters, which need only the averages of one channel."""
