"""What people read: terminal output, HTML pages and plots."""
