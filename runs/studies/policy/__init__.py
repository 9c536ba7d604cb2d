"""What η should be: `policy`, its answers and its report."""
