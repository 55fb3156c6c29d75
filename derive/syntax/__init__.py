"""From math text, in LaTeX or typed plainly, to a tree with source spans. Knows nothing of queues."""
