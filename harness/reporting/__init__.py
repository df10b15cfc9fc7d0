"""What people read: terminal tables, files, the report and the paper's figures."""
