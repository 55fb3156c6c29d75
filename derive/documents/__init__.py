"""From files to headings, tables and located math. Knows nothing of queues."""
