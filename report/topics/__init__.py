"""What the report says, a file for each topic with its sentences, tables and charts."""
