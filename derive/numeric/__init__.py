"""Numbers: closed forms to any precision, and the direct solve that gives a second opinion."""
