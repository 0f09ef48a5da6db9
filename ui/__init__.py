"""What people look at: layer styles and HTML reports."""
